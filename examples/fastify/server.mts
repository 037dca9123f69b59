// A server that computes on a ThreadPool, and keeps serving when a job runs away.
// Copy this folder into a project that has posix-threads and fastify, and run one of:
//
//   node server.mts [PORT [native|wasm]]    (a Node that strips types, such as 26)
//   node --import tsx server.mts [PORT [native|wasm]]
//
// /fibonacci/20 answers 6765. /fibonacci/90 answers 503 after 250 ms, and its thread is replaced.
import Fastify from 'fastify';
import { load } from 'posix-threads';
import { fibonacci } from './tasks.mts';

const [port = '3000', backend] = process.argv.slice(2);
const { ThreadPool } = await load(backend as 'native' | 'wasm' | undefined);
const pool = new ThreadPool({ resourceLimits: { maxOldGenerationSizeMb: 256 } });
const app = Fastify();
const schema = { params: { type: 'object', properties: { n: { type: 'integer', minimum: 0 } } } };

app.get<{ Params: { n: number } }>('/fibonacci/:n', { schema }, async (request, reply) => {
  try {
    return await pool.run(fibonacci, request.params.n, { timeout: 250 });
  } catch (error) {
    if ((error as { code?: string }).code !== 'ETIMEDOUT') throw error;
    return reply.code(503).send('That took too long');
  }
});

app.addHook('onClose', () => pool.close());
process.once('SIGTERM', () => app.close());
console.log(await app.listen({ host: '127.0.0.1', port: Number(port) }));
