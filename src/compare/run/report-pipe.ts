// The child process's end of its connection to the runner.
import { Socket } from 'node:net';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { IS_WINDOWS } from '../../host/node/platform.js';
import { CHANNEL_FD, REQUEST_FD } from './protocol.js';

/** Opens the channel to the runner, and makes this process end when the runner does. */
export function openChannel(): { channel: Socket; requests: Socket } {
  const lifeline = new Worker(join(__dirname, 'lifeline.js'), { execArgv: [] });
  lifeline.unref();
  // If the runner has gone, this process must stay alive until the lifeline Worker has cleaned up.
  const linger = () => lifeline.ref();
  return {
    // On Windows a pending read would hold up the writes. Bun opens no socket that it cannot read.
    channel: new Socket({ fd: CHANNEL_FD, readable: !IS_WINDOWS }).on('error', linger),
    requests: new Socket({ fd: REQUEST_FD }).on('error', linger).on('end', linger),
  };
}
