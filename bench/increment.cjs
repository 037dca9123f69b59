// The task of the pools, and of a new Worker.
const { parentPort, workerData } = require('node:worker_threads');

module.exports = (argument) => (typeof argument === 'number' ? argument : argument.shared[0]++) + 1;
if (typeof workerData === 'number') parentPort.postMessage(workerData + 1);
