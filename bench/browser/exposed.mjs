import { expose } from '/node_modules/comlink/dist/esm/comlink.mjs';
import { handWritten, theirMutex } from './locking.mjs';

expose({ increment: (n) => n + 1, handWritten, theirMutex });
