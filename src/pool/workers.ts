import { ports } from '#host/ports.js';
import { workers } from '#host/workers.js';
import type { Backend, BackendName } from '../backend/backend.js';
import { newStatus } from '../host/flags.js';
import type { HostWorker, Limits, Port } from '../host/host.js';

/** A pooled environment's first message to the supervisor. */
export const ENLISTED = 'enlisted';
/** It will serve no more threads, so another should be started in its place. */
export const SPENT = 'spent';

/** The reply is null once there are `prewarm` environments, or else why one could not start. */
export interface PrewarmRequest {
  prewarm: number;
  reply: Port;
}

/** What a Worker is for: keeping a pool, running one isolated thread, or else joining the pool. */
export interface Role {
  pool: number;
  /** The pool's flags. */
  flags: Int32Array;
  isSupervisor?: boolean;
  /** The isolated thread. */
  thread?: number;
  /** For a pooled environment, where messages cannot carry buffers: see marshal/relay.ts. */
  linkToOwner?: Port;
}

export interface WorkerData extends Role {
  backend: BackendName;
  inheritance: unknown;
  /** The words that `Status` names. */
  status: Int32Array;
  /** For the supervisor it leads to the pool's owner; for an environment, to the supervisor. */
  port: Port;
}

export interface StartedWorker extends HostWorker {
  port: Port;
  status: Int32Array;
}

export const exitedEarly = (): Error => new Error('it exited while starting');

/** An error as plain data, since cloning would drop its code. */
export type Failure = Pick<Error, 'name' | 'message' | 'stack'> & { code?: string };

export function failureOf(thrown: unknown): Failure {
  const {
    name = 'Error',
    message = String(thrown),
    stack,
    code,
  } = Object(thrown) as Partial<Failure>;
  return { name, message, stack, code };
}

/** Starts a supervisor or an environment. `onExit` gets the error that it died of, if any. */
export function startWorker(
  backend: Backend,
  role: Role,
  onExit?: (error: unknown) => void,
  limits?: Limits,
): StartedWorker {
  const reservation = backend.reserveEnvironment();
  if (!reservation) throw new Error('out of memory');
  const { inheritance, whenStoppable, isParked, reclaim } = reservation;
  const [port, itsPort] = ports.channel();
  const status = newStatus();
  try {
    const worker = workers.start({
      data: {
        ...role,
        status,
        backend: backend.name,
        inheritance,
        port: itsPort,
      } satisfies WorkerData,
      transfer: role.linkToOwner ? [itsPort, role.linkToOwner] : [itsPort],
      limits: { ...(backend.workerStackMb && { stackSizeMb: backend.workerStackMb }), ...limits },
      status,
      supervisorPort: role.isSupervisor ? port : undefined,
      whenStoppable,
      isParked,
      onExit(error) {
        reclaim();
        onExit?.(error);
      },
    });
    return { ...worker, port, status };
  } catch (error) {
    reclaim();
    throw error;
  }
}
