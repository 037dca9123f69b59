// A cluster server whose workers share a cache, a rate limit, a job queue and one leader. Kill any
// worker with kill -9, and no accepted job is lost.
//
//   node examples/cluster-server.mjs [--port 8080 | --socket PATH] [--workers 4] [--limit 100]
//   curl localhost:8080/pages/home          rendered once, then cached for every worker
//   curl -d hello localhost:8080/jobs/ann   queues a job for the client ann, and gives its id
//   curl localhost:8080/results/ID
//
// The names outlive the server, so its next run finishes the jobs that are left.
// `npx posix-threads list` shows them, and `npx posix-threads unlink NAME` removes one.
import cluster from 'node:cluster';
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Channel, Mutex, SharedMap } from 'posix-threads/native';

const MINUTE = 60_000;
const MOST_JOB_BYTES = 10_000;
const MOST_ATTEMPTS = 10;

const { values: settings } = parseArgs({
  options: {
    port: { type: 'string', default: '8080' },
    socket: { type: 'string' },
    workers: { type: 'string', default: '4' },
    limit: { type: 'string', default: '100' }, // jobs a minute, for each client
  },
});

// Only the cache may evict. An evicted counter would let its client start again from 0.
const cache = SharedMap.open('example/cache', { size: 4 << 20, evict: true });
const counters = SharedMap.open('example/counters', { size: 4 << 20 });
const results = SharedMap.open('example/results');
const jobs = Channel.open('example/jobs', { capacity: 1000 });

async function page(name) {
  const cached = cache.get(name);
  if (cached !== undefined) return [200, cached];
  await pause(20); // stands for a slow query
  const rendered = { name, renderedBy: process.pid };
  cache.set(name, rendered, { ttl: MINUTE });
  return [200, rendered];
}

async function submit(client, request) {
  if (!(request.headers['content-length'] <= MOST_JOB_BYTES)) return [413, 'too large'];
  // The count starts again a minute after the client's first request.
  const count = counters.increment(client, 1, { ttl: MINUTE });
  if (count > Number(settings.limit)) return [429, 'too many jobs'];
  const job = { id: randomUUID(), input: await text(request) };
  // The answer comes after the send, so an accepted job is in the queue.
  await jobs.sendAsync(job, { timeout: 5000 });
  return [202, { id: job.id, count }];
}

function answer(request) {
  const [, route, name = ''] = request.url.split('/');
  if (route === 'pages') return page(name);
  if (route === 'jobs' && request.method === 'POST') return submit(name, request);
  const result = route === 'results' ? results.get(name) : undefined;
  return result === undefined ? [404, 'not found'] : [200, result];
}

async function serve(request, response) {
  const reply = (status, body) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  try {
    reply(...(await answer(request)));
  } catch (error) {
    reply(503, error.code ?? error.name); // such as ETIMEDOUT from a full queue
  }
}

async function perform(input) {
  await pause(50); // stands for slow work
  return input.toUpperCase();
}

// A job comes back if its worker dies before done(). So it may run twice, which must be harmless.
async function work() {
  for (;;) {
    const claim = await jobs.claimAsync();
    const { value, attempts } = claim;
    // A job that kills every worker that tries it must not come back for ever.
    const outcome =
      attempts > MOST_ATTEMPTS ? { failed: true } : { output: await perform(value.input) };
    results.set(value.id, { ...outcome, attempts }, { ttl: 10 * MINUTE });
    claim.done();
  }
}

// One worker holds the mutex for life, and the others stand by until it dies.
function lead() {
  const report = async (guard) => {
    guard.markConsistent();
    for (; ; await pause(1000))
      console.log(`leader ${process.pid}: ${jobs.size} jobs waiting, ${jobs.claimed} running`);
  };
  return Mutex.open('example/leader').withLockAsync(report, { standby: true });
}

if (cluster.isPrimary) {
  for (let count = 0; count < Number(settings.workers); count++) cluster.fork();
  cluster.on('listening', (worker) => console.log(`worker ${worker.process.pid} is listening`));
  // A worker that fails by itself, as when the port is taken, would only fail again.
  cluster.on('exit', (_worker, code, signal) => (signal ? cluster.fork() : process.exit(code)));
} else {
  const { socket: path, port } = settings;
  createServer(serve).listen(path ? { path } : { port: Number(port), host: 'localhost' });
  await Promise.all([work(), work(), lead()]);
}
