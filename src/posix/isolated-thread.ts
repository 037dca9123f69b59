// Where threads cannot be pooled, pthread_create starts an isolated one. On wasm the host still
// creates it. Natively it is a Worker's own pthread, which the caller's attributes do not reach.
import type { Limits } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import { NO_ATTR } from './calls.js';

function setsOnlyDetachState(runtime: Runtime, attr: number): boolean {
  const { shim, results } = runtime;
  const defaults = runtime.allocated(shim.object_new(runtime.constants.kind.ATTR));
  try {
    shim.attr_init(defaults);
    return [shim.attr_getstacksize, shim.attr_getguardsize, shim.attr_getinheritsched].every(
      (get) => {
        get(defaults);
        const usual = results.value;
        // Attributes that cannot be read are left for the creation to refuse.
        return get(attr) !== 0 || results.value === usual;
      },
    );
  } finally {
    shim.object_release(defaults);
  }
}

/** The limits of the Worker for a thread with these attributes, or the errno that refuses them. */
export function isolationFor(runtime: Runtime, attr: number): Limits | 'ENOTSUP' {
  const { own, errno } = runtime.constants;
  if (runtime.backend.name === 'wasm') return {};
  if (attr === NO_ATTR || setsOnlyDetachState(runtime, attr)) return {};
  return runtime.nameOf(errno.ENOTSUP | own.OWN_ANSWER_BIT) as 'ENOTSUP';
}
