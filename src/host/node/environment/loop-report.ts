// Reads the event loop from JavaScript alone, for a backend that cannot ask libuv.
import type { LoopCounts } from '../../host.js';
import { loadWatch, withoutDeprecation } from '../intercept.js';
import { IS_WINDOWS } from '../platform.js';

interface ReportedHandle {
  type: string;
  is_active: boolean;
  is_referenced?: boolean;
}

const SCHEDULING = ['timer', 'check', 'prepare', 'idle', 'loop'];

// Whatever these bindings start is a timer or a port, or is listed by
// process.getActiveResourcesInfo(), apart from the jobs of `fs`. Any other binding is assumed to
// start work that only the diagnostic report shows.
const TRANSPARENT_BINDINGS = new Set(
  `async_context_frame async_wrap blob buffer builtins cjs_lexer config constants contextify
  credentials diagnostics_channel encoding_binding errors fs fs_dir heap_utils icu inspector
  internal_only_v8 locks messaging mksnapshot module_wrap modules options os performance permission
  process_methods profiler report serdes stream_wrap string_decoder symbols task_queue timers
  trace_events types url url_pattern util uv v8 wasm_web_api worker`.split(/\s+/),
);
const BINDING = 'Internal Binding ';

export const hasOpaqueBinding = loadWatch(
  (name) => name.startsWith(BINDING) && !TRANSPARENT_BINDINGS.has(name.slice(BINDING.length)),
);

/** Node 26 runs readFile, writeFile and cp as jobs, which it lists nowhere. */
function probeFileJobs(): boolean {
  try {
    const binding: object = withoutDeprecation(() => Reflect.get(process, 'binding')('fs'));
    return Object.keys(binding).some((name) => name.endsWith('Job'));
  } catch {
    // The permission model refuses the look.
    return true;
  }
}

let hasFileJobs: boolean | undefined;

/** Whether this environment has loaded anything whose work only the diagnostic report shows. */
export function canHideWork(): boolean {
  hasFileJobs ??= probeFileJobs();
  return hasFileJobs || hasOpaqueBinding();
}

/**
 * On Windows the report calls DbgHelp for the native stack, which crashes the process when two
 * threads are in it.
 */
export const CAN_REPORT = !IS_WINDOWS;

/** Without the report, work is assumed wherever some could be hidden. */
export const assumedLoop = (hasOpenedPort: boolean): LoopCounts => ({
  requests: Number(hasOpenedPort || canHideWork()),
  referenced: 0,
  handles: 0,
  io: 0,
});

/**
 * Reads the loop from Node's diagnostic report, which takes milliseconds. The report does not list
 * requests, so `requests` is 1 whenever the loop is alive.
 */
export function reportLoop(): LoopCounts {
  const report = process.report as NodeJS.ProcessReport & { excludeNetwork?: boolean };
  const { excludeNetwork } = report;
  // Without this, the report looks up the host name of every socket's peer.
  report.excludeNetwork = true;
  const { libuv } = report.getReport() as { libuv: ReportedHandle[] };
  report.excludeNetwork = excludeNetwork;
  const count = (test: (handle: ReportedHandle) => unknown) => libuv.filter(test).length;
  return {
    requests: count(({ type, is_active }) => type === 'loop' && is_active),
    referenced: count((it) => it.is_active && it.is_referenced && it.type !== 'idle'),
    handles: count(({ type }) => !SCHEDULING.includes(type)),
    io: count(({ type }) => !SCHEDULING.includes(type) && type !== 'async'),
  };
}
