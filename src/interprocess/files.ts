// Opens, creates and unlinks the files behind named regions.
//
// A name maps to one file in the region folder, named by the name's digest. The shim writes a new
// file completely before it links it in, so an opener never sees half a header, and only one of
// several creators succeeds.
//
// Opening is a loop, because other processes may create or unlink the name at any moment:
// 1. If a removed file of this name is still in use (a stray, see removal.ts), rejoin it if this
//    process has it mapped. Otherwise wait briefly for a tombstone, and then fail with ESTALE.
// 2. Open the file, check its owner and header, map it and mark it. Start again if the name no
//    longer leads to that file.
// 3. If there is no file and a size was given, create one and start again.
import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readSync,
  type Stats,
  unlinkSync,
} from 'node:fs';
import { writeString } from '../backend/constants.js';
import type { ErrnoName } from '../backend/shim.generated.js';
import { type Access, isDenoDenial, quoted } from '../host/node/permissions.js';
import { checkString, describe } from '../runtime/arguments.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';
import {
  checkAccess,
  denoDenial,
  folderExplanations,
  folderPath,
  isFolderMissing,
  look,
} from './folder.js';
import {
  abiOf,
  decodeHeader,
  digestOf,
  type Entry,
  encodeHeader,
  FOREIGN,
  type Header,
  LARGEST_HEADER,
  NAME_LIMIT,
  type Use,
} from './format.js';
import {
  claim,
  hasStrays,
  keyOf,
  rejoin,
  sweep,
  sweepWaitFiles,
  tombstoneStrays,
} from './removal.js';
import { compareSetting } from './settings.js';

export const PREFIX = 'posix-threads.';

const OPEN = 'shm_open';
const UNLINK = 'shm_unlink';
const HEADER_IN_SCRATCH = 4096; // after the path
// An unlink makes its tombstone just after it removes the file, so a stray is reported only if it
// outlasts these pauses.
const STRAY_PAUSES = 50;
const PAUSE_MS = 10;

export interface Request {
  name: string;
  use: Use;
  /** Left out to open only. */
  size: number | undefined;
  /** This and `mode` are left out to accept what the name has, or the default for a new one. */
  capacity: number | undefined;
  /** The objects that a new region starts with. */
  first?: Entry[];
  /** Set for a store. One that exists keeps its size, and a new one gets this unless it is given one. */
  defaultSize?: number;
  mode: number | undefined;
  trustOtherUsers: boolean;
}

export function checkName(name: unknown): string {
  const text = checkString(name, 'name');
  if (text.length >= 1 && text.length <= NAME_LIMIT) return text;
  throw new RangeError(`name must have from 1 to ${NAME_LIMIT} characters, not ${text.length}`);
}

/** The file is named by a digest, so that any name is safe in a path. */
export const pathOf = (name: string): string =>
  `${folderPath()}/${PREFIX}${digestOf(name).toString('hex')}`;

const userOf = ({ uid }: Stats): string =>
  uid === 0 ? 'root (user 0), as after a run under sudo' : `user ${uid}`;

const removal = (name: string): string =>
  `once it is not in use, remove it with: sudo rm ${quoted(pathOf(name))}`;

function whyClosed(name: string): string | undefined {
  const file = look(pathOf(name));
  if (!file) return folderExplanations().EACCES;
  const region = `region ${describe(name)}`;
  if (file.uid !== process.geteuid?.())
    return `${region} belongs to ${userOf(file)}; run as that user or, ${removal(name)}`;
  if ((file.mode & 0o600) === 0o600) return folderExplanations().EACCES;
  return `the file of ${region} is closed to its owner; open it with: chmod u+rw ${quoted(pathOf(name))}`;
}

function explanations(name: string): Explanations {
  const region = `region ${describe(name)}`;
  const ofFolder = folderExplanations();
  const closed = whyClosed(name);
  return {
    ...ofFolder,
    ENOENT: isFolderMissing()
      ? ofFolder.ENOENT
      : `there is no ${region} in ${folderPath()}; creating one needs a size, and /proc`,
    EACCES: closed,
    EPERM: closed,
    ENOSPC: `${folderPath()} has no room for ${region}; free some, or make it larger`,
    EBUSY: `${region} is in use from another PID namespace, where thread ids mean something else; share one (docker run --pid), or wait for those processes to end`,
    ESTALE: `the file of ${region} was removed while in use, by a cleaner such as systemd's RemoveIPC or by an older release, and a new one would not exclude its users; restart them, or unlink the name to accept that. POSIX_THREADS_DIR can name a folder that nothing cleans`,
    ETIMEDOUT: `a process that is stopped, or stuck, is in the middle of opening ${region}`,
    EINVAL: `${region} cannot be used: its header is damaged`,
    ELOOP: `${region} cannot be used: its name is a symbolic link`,
    EMFILE:
      'this process has no file descriptor left; each open SharedMemory, Channel, SharedMap, RwLock and Semaphore, and on overlayfs each Mutex, keeps one until it and its objects are disposed',
    ENOMEM:
      'this process has no room to map another name; dispose of those that it no longer needs',
  };
}

/** Looks for the cause only on failure, since that takes system calls. */
function check(runtime: Runtime, status: number, name: string): void {
  if (status !== 0) throw runtime.failure(status, OPEN, explanations(name));
}

export function fileError(runtime: Runtime, error: unknown, name: string, syscall = OPEN): Error {
  if (isDenoDenial(error)) return runtime.error('EACCES', syscall, denoDenial());
  const code = (error as { code: ErrnoName }).code;
  if (code in runtime.constants.errno)
    return runtime.error(code, syscall, explanations(name)[code]);
  return runtime.error('EINVAL', syscall, `region ${describe(name)} cannot be used: ${FOREIGN}`);
}

/** Opens a region's file for the length of a call. It never follows a link or blocks on a pipe. */
export function withFile<T>(
  path: string,
  access: Access,
  use: (descriptor: number, file: Stats) => T,
): T {
  const { O_RDWR, O_RDONLY, O_NOFOLLOW, O_NONBLOCK } = constants;
  const descriptor = openSync(
    path,
    (access === 'write' ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_NONBLOCK,
  );
  try {
    return use(descriptor, fstatSync(descriptor));
  } finally {
    closeSync(descriptor);
  }
}

export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
}

/** Gives the header, or why the file cannot be used here. */
export function readHeader(runtime: Runtime, descriptor: number, file: Stats): Header | string {
  const header = file.isFile()
    ? decodeHeader(runtime, readAt(descriptor, 0, LARGEST_HEADER))
    : FOREIGN;
  if (typeof header === 'string') return header;
  if (header.abi !== abiOf(runtime))
    return `it was made with ${describe(header.abi)}, and this process has "${abiOf(runtime)}"`;
  const expected = header.dataAt + header.size;
  if (file.size === expected) return header;
  return `it ${file.size < expected ? 'is truncated' : 'has been extended'}, to ${file.size} bytes from ${expected}`;
}

function mismatch(header: Header, { name, use, size, defaultSize }: Request): string | undefined {
  if (header.name !== name) return `its file holds the region ${describe(header.name)}`;
  if (header.use !== use) return `it was created as a ${header.use}, not a ${use}`;
  if (size !== undefined && !defaultSize && size !== header.size)
    return `its size is ${header.size}, not ${size}`;
  return undefined;
}

function checkFit(runtime: Runtime, request: Request, header: Header | string): Header {
  const problem = typeof header === 'string' ? header : mismatch(header, request);
  if (!problem && typeof header !== 'string') {
    compareSetting(request, 'size', request.size, header.size);
    compareSetting(request, 'maxObjects', request.capacity, header.capacity);
    return header;
  }
  throw runtime.error(
    'EINVAL',
    OPEN,
    `region ${describe(request.name)} cannot be used: ${problem}. Choose another name, or unlink this one once it is not in use`,
  );
}

/** Gives the id if `passes` says so, and otherwise releases it. */
function keepIf(runtime: Runtime, id: number, passes: () => unknown): number | undefined {
  let kept = false;
  try {
    kept = Boolean(passes());
  } finally {
    if (!kept) runtime.shim.object_release(id);
  }
  return kept ? id : undefined;
}

function attach(runtime: Runtime, request: Request, descriptor: number, file: Stats): number {
  const region = `region ${describe(request.name)}`;
  if (file.uid !== process.geteuid?.() && !request.trustOtherUsers) {
    throw runtime.error(
      'EACCES',
      OPEN,
      `${region} belongs to ${userOf(file)}, who could corrupt this process through it; pass trustOtherUsers: true to accept that or, ${removal(request.name)}`,
    );
  }
  const header = checkFit(runtime, request, readHeader(runtime, descriptor, file));
  compareSetting(request, 'mode', request.mode, file.mode & 0o777);
  writeString(runtime.backend, folderPath());
  const status = runtime.shim.region_attach(
    descriptor,
    header.directoryAt,
    header.capacity,
    header.dataAt,
    header.size,
    keyOf(pathOf(request.name)),
  );
  check(runtime, status, request.name);
  return runtime.results.value;
}

/** Creates the file, and gives false if another caller did so first. */
function create(runtime: Runtime, request: Request, size: number): boolean {
  const { name, use, capacity = 256, first, mode = 0o600 } = request;
  const { bytes, fileSize } = encodeHeader(runtime, name, use, size, capacity, first);
  writeString(runtime.backend, pathOf(name));
  runtime.backend.bytes.set(bytes, HEADER_IN_SCRATCH);
  const status = runtime.shim.region_create(HEADER_IN_SCRATCH, bytes.length, fileSize, mode);
  if (!runtime.is(status, 'EEXIST')) check(runtime, status, name);
  return status === 0;
}

/** Maps and marks the file. Gives undefined if it is no longer the name's only file by then. */
function joinFile(runtime: Runtime, request: Request, path: string): number | undefined {
  return withFile(path, 'write', (descriptor, file) => {
    const id = attach(runtime, request, descriptor, file);
    if (file.mode & 0o066 || file.uid !== process.geteuid?.()) runtime.shim.wait_files_share();
    return keepIf(runtime, id, () => claim(runtime, path, id, descriptor));
  });
}

function joinMapped(runtime: Runtime, request: Request, path: string): number | undefined {
  const id = rejoin(runtime, path);
  if (id === undefined) return undefined;
  return keepIf(runtime, id, () => {
    check(runtime, runtime.shim.region_header(id), request.name);
    return checkFit(runtime, request, decodeHeader(runtime, Buffer.from(runtime.backend.bytes)));
  });
}

const isDenialOfFile = (error: unknown): boolean =>
  isDenoDenial(error) && (error as Error).message.includes(folderPath());

/** Gives the region's id, with a reference for the caller. */
export function openRegion(runtime: Runtime, request: Request): { id: number; created: boolean } {
  const path = pathOf(request.name);
  checkAccess(runtime, OPEN, path, 'write');
  // The loop repeats whenever another process creates or unlinks the name in between.
  for (let created = false, pauses = 0; ; ) {
    if (hasStrays(runtime, path)) {
      const id = joinMapped(runtime, request, path);
      if (id !== undefined) return { id, created: false };
      if (pauses++ === STRAY_PAUSES)
        throw runtime.error('ESTALE', OPEN, explanations(request.name).ESTALE);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
      continue;
    }
    try {
      const id = joinFile(runtime, request, path);
      if (id !== undefined) return { id, created };
    } catch (error) {
      const { code, syscall } = error as NodeJS.ErrnoException;
      if (syscall !== 'open' && !isDenialOfFile(error)) throw error;
      const size = request.size ?? request.defaultSize;
      if (code !== 'ENOENT' || size === undefined) throw fileError(runtime, error, request.name);
      sweep(runtime);
      created = create(runtime, request, size);
    }
  }
}

function removeFile(runtime: Runtime, name: string, use?: Use): boolean {
  let header: Header | string | undefined;
  try {
    header = use && withFile(pathOf(name), 'read', (...file) => readHeader(runtime, ...file));
    if (typeof header !== 'object' || header.use === use) {
      unlinkSync(pathOf(name));
      return true;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
    throw fileError(runtime, error, name, UNLINK);
  }
  throw runtime.error(
    'EINVAL',
    UNLINK,
    `region ${describe(name)} was not created as a ${use}; use ${header.use}.unlink`,
  );
}

/** Says whether there was a name to remove. With `use`, leaves a region that was created otherwise. */
export function unlinkRegion(runtime: Runtime, name: string, use?: Use): boolean {
  checkAccess(runtime, UNLINK, pathOf(name), 'write');
  const removed = removeFile(runtime, name, use);
  try {
    return tombstoneStrays(runtime, pathOf(name)) || removed;
  } catch (error) {
    const { code, path = folderPath() } = error as NodeJS.ErrnoException;
    checkAccess(runtime, UNLINK, path, 'write');
    throw runtime.error(
      code && code in runtime.constants.errno ? (code as ErrnoName) : 'EIO',
      UNLINK,
      `region ${describe(name)} is removed, but ${path} could not be made to record that; unlink it again, or it cannot be opened until its users end`,
    );
  } finally {
    sweepWaitFiles(runtime);
    sweep(runtime);
  }
}
