// Node and a C program count under one robust pthread_mutex_t.
//   cc -pthread -o /tmp/share-with-c examples/share-with-c.c
//   node examples/share-with-c.mjs /tmp/share-with-c
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { posix, SharedMemory } from 'posix-threads/native';

if (!process.argv[2]) {
  console.error('Compile share-with-c.c with cc -pthread, and give the path of the program.');
  process.exit(2);
}

const name = `share-with-c ${process.pid}`;
const region = SharedMemory.open(name, { size: 4 });
const counter = new Int32Array(region.buffer);
const mutex = region.place('pthread_mutex_t', 'counter');

const attr = posix.pthread_mutexattr_t();
posix.pthread_mutexattr_init(attr);
posix.pthread_mutexattr_setpshared(attr, posix.PTHREAD_PROCESS_SHARED);
posix.pthread_mutexattr_setrobust(attr, posix.PTHREAD_MUTEX_ROBUST);
posix.pthread_mutex_init(mutex, attr);

function add(amount) {
  if (posix.pthread_mutex_lock(mutex) === 'EOWNERDEAD') {
    console.log('the C program died holding the mutex');
    posix.pthread_mutex_consistent(mutex);
  }
  counter[0] += amount;
  posix.pthread_mutex_unlock(mutex);
}

const program = spawn(process.argv[2], [region.path, 'counter'], { stdio: 'inherit' });
for (let round = 0; round < 100_000; round++) add(1);
await once(program, 'exit');
add(0);

console.log(`counter: ${counter[0]}`);
SharedMemory.unlink(name);
