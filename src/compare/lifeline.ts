// Ends the child when the runner has gone. It is a Worker because the main thread may be stuck.
import { Socket } from 'node:net';
import { LIFELINE_FD } from './protocol.js';

const die = () => process.kill(process.pid, 'SIGKILL');
new Socket({ fd: LIFELINE_FD }).on('error', die).on('close', die).resume();
