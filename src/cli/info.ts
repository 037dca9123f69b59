import type { BackendName } from '../backend/backend.js';
import { BACKENDS, kernelVersion } from '../compare/comparison.js';
import { InputError } from '../compare/model/input.js';
import { jsonReport } from '../compare/report/json.js';
import { type Paint, painter, paragraph } from '../compare/report/text.js';
import { type BackendInfo, backendInfo } from '../compare/run/info.js';
import { startDenial } from '../host/node/permissions.js';
import { type Command, parse } from './command.js';
import { wantsColour } from './terminal.js';
import { packageVersion } from './version.js';

const HELP = `Usage: posix-threads info [--json]

Shows each backend's version, capabilities and limits, or why it cannot load.
Exits with 1 when neither can.
`;

const NAME_WIDTH = 34;
const VALUE_WIDTH = 22;

type Backends = Record<BackendName, BackendInfo>;

const line = (name: string, values: readonly unknown[]) =>
  (
    name.padEnd(NAME_WIDTH) + values.map((value) => `${value} `.padEnd(VALUE_WIDTH)).join('')
  ).trimEnd();

function tableLines(paint: Paint, backends: Backends, part: 'capabilities' | 'limits'): string[] {
  const columns = BACKENDS.map((backend) => backends[backend]).map(
    (info) => new Map<string, unknown>(info.available ? Object.entries(info[part]) : []),
  );
  const names = [...new Set(columns.flatMap((column) => [...column.keys()]))];
  const values = (name: string) => columns.map((column) => column.get(name) ?? '-');
  const rows = names.map((name) => line(`  ${name}`, values(name)));
  return rows.length ? ['', paint('bold', line(part, BACKENDS)), ...rows] : [];
}

function statusLines(paint: Paint, backend: BackendName, info: BackendInfo): string[] {
  const lead = `${backend}:`.padEnd(8);
  const text = info.available ? [info.version, info.warning ?? ''] : info.failure.split('\n');
  return text.flatMap((part, index) =>
    paragraph(paint, info.available ? 'plain' : 'red', part, index ? ' '.repeat(8) : lead),
  );
}

// Bun and Deno give a version of Node as well, which is only the one that they imitate.
function runtimeName(): string {
  const { bun, deno, node } = process.versions;
  return (bun && `Bun ${bun}`) || (deno && `Deno ${deno}`) || `Node ${node}`;
}

export const infoCommand: Command = {
  summary: "show each backend's version, capabilities and limits",
  async run(args) {
    const { values } = parse({ args, options: { json: { type: 'boolean' } } }, HELP);
    const denied = startDenial('child', 'the processes that try each backend');
    if (denied) throw new InputError(denied);
    const [native, wasm] = await Promise.all(BACKENDS.map(backendInfo));
    const backends = { native, wasm };
    const [version, node, kernel] = [packageVersion(), process.versions.node, kernelVersion()];
    const runtime = runtimeName();
    const paint = painter(wantsColour());
    const lines = [
      paint('bold', `posix-threads ${version}`),
      ...paragraph(paint, 'plain', `${runtime} on ${kernel}, ${process.arch}`),
      ...BACKENDS.flatMap((backend) => statusLines(paint, backend, backends[backend])),
      ...tableLines(paint, backends, 'capabilities'),
      ...tableLines(paint, backends, 'limits'),
    ];
    const report = { version, node, runtime, kernel, arch: process.arch, backends };
    process.stdout.write(values.json ? jsonReport(report) : `${lines.join('\n')}\n`);
    return native.available || wasm.available ? 0 : 1;
  },
};
