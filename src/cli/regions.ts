// The commands that look after named regions.
import { PthreadError } from '../backend/error.js';
import { neutralise } from '../compare/report/text.js';
import { checkName, unlinkRegion } from '../interprocess/files.js';
import { folderExplanations, isFolderMissing } from '../interprocess/folder.js';
import {
  inspectRegion,
  listRegions,
  type ObjectReport,
  type RegionReport,
} from '../interprocess/inspect.js';
import type { StoreSummary } from '../interprocess/inspect-store.js';
import { runtimeOf } from '../load.js';
import type { Runtime } from '../runtime/runtime.js';
import { type Command, parse, UsageError } from './command.js';

interface RegionCommand<Report> {
  usage: string;
  summary: string;
  takesName: boolean;
  act(runtime: Runtime, name: string): Report;
  lines(report: Report): string[];
}

function nameFrom(positionals: string[], takesName: boolean): string {
  if (positionals.length !== Number(takesName))
    throw new UsageError(takesName ? 'One NAME is needed' : 'It takes no NAME');
  try {
    return takesName ? checkName(positionals[0]) : '';
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

function regionCommand<Report>({
  usage,
  summary,
  takesName,
  act,
  lines,
}: RegionCommand<Report>): Command {
  return {
    summary,
    async run(args) {
      const help = `Usage: posix-threads ${usage} [--json]\n\nTo ${summary}.\nNames are in /dev/shm, or the folder that POSIX_THREADS_DIR gives.\n`;
      const options = { json: { type: 'boolean' } } as const;
      const { values, positionals } = parse({ args, options, allowPositionals: true }, help);
      const name = nameFrom(positionals, takesName);
      try {
        const report = act(runtimeOf('native'), name);
        console.log(
          values.json ? JSON.stringify(report, null, 2) : lines(report).map(neutralise).join('\n'),
        );
        return 0;
      } catch (error) {
        if (
          !(error instanceof PthreadError) &&
          (error as { code?: string }).code !== 'ERR_BACKEND_UNAVAILABLE'
        )
          throw error;
        console.error(`posix-threads: ${neutralise((error as Error).message)}`);
        return 1;
      }
    },
  };
}

const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count} ${count === 1 ? one : many}`;

function contentsOf(contents: StoreSummary): string[] {
  const { count, bytes, freeBytes, claimed, capacity, closed, evict, evictions } = contents;
  const facts = [
    claimed === undefined ? counted(count, 'entry', 'entries') : counted(count, 'value'),
    claimed !== undefined && `${claimed} claimed`,
    !!capacity && `capacity ${capacity}`,
    closed && 'closed',
    `${bytes} bytes used, ${freeBytes} free`,
    evict && `${evictions} evicted`,
  ];
  return facts.filter((fact) => typeof fact === 'string');
}

function stateOf(
  {
    initialised,
    holder,
    ownerDied,
    unrecoverable,
    readers,
    value,
    limit,
    permits,
    count,
    waiting,
    damaged,
  }: ObjectReport,
  contents?: StoreSummary,
): string {
  const facts = [
    damaged && 'damaged',
    ...(contents && initialised ? contentsOf(contents) : []),
    initialised === false && 'not initialised',
    holder && `held by ${holder.pid === null ? '' : `process ${holder.pid}, `}thread ${holder.tid}`,
    holder === null && !readers && 'free',
    !!readers && `${readers} reading`,
    ownerDied && 'owner died',
    unrecoverable && 'unrecoverable',
    value !== undefined && `value ${value}`,
    limit !== undefined && limit !== value && `limit ${limit}`,
    !!permits && `${permits} held as permits`,
    count !== undefined && `${waiting} of ${count} waiting`,
    count === undefined && !!waiting && `${counted(waiting, 'thread')} waiting`,
  ];
  return facts.filter(Boolean).join('; ');
}

const MOST_COMMAND_LENGTH = 200;

function partiesOf({ holders = [], waiters = [], claims = [] }: ObjectReport): string[] {
  const running = (command = '') => command && `: ${command.slice(0, MOST_COMMAND_LENGTH)}`;
  return [
    ...holders.map(({ pid, command }) => `    holder  process ${pid}${running(command)}`),
    ...claims.map(({ pid, kernelId, attempts, bytes, claimerDied, command }) => {
      const who = `process ${pid}${claimerDied ? ' (ended)' : ''}, thread ${kernelId}`;
      return `    claim   ${who}, attempt ${attempts}, ${bytes} bytes${running(command)}`;
    }),
    ...waiters.map(({ pid, kernelId, wants, blocking, waitedMs, command }) => {
      const how = `${blocking ? 'blocked' : 'awaiting'}${wants === 'lock' ? '' : ` to ${wants}`}`;
      const seconds = (waitedMs / 1000).toFixed(1);
      return `    waiter  process ${pid}, thread ${kernelId}, ${how} for ${seconds} s${running(command)}`;
    }),
  ];
}

function describeRegion(region: RegionReport): string[] {
  const { name, type, size, uid, mode, path, problem, objects = [], cycles = [] } = region;
  if (problem) return [`${name} cannot be used: ${problem}`, path];
  return [
    `${name}: ${type}, ${size} bytes, user ${uid}, mode ${mode}, format ${region.formatVersion}, ${region.abi}`,
    path,
    ...(region.samePidNamespace
      ? []
      : ['Process and thread ids are those of another PID namespace.']),
    ...objects.flatMap((object) => [
      `  ${object.type.padEnd(18)} ${object.name.padEnd(20)} ${stateOf(object, object.type === type ? region.contents : undefined)}`.trimEnd(),
      ...partiesOf(object),
    ]),
    ...cycles.flatMap((cycle) => ['Cycle:', ...cycle.map(({ description }) => `  ${description}`)]),
  ];
}

const column = (value: number | string | undefined, width: number): string =>
  String(value ?? '-').padStart(width);

export const listCommand = regionCommand({
  usage: 'list',
  summary: 'list the named locks, semaphores, maps, channels and regions on this host',
  takesName: false,
  act: listRegions,
  lines: (regions) => [
    `${'TYPE'.padEnd(12)} ${'BYTES'.padStart(10)} ${'USED'.padStart(10)} ${'VALUES'.padStart(8)} ${'CLAIMED'.padStart(7)} ${'USER'.padStart(6)} MODE NAME`,
    ...regions.map(
      ({ type = '?', size = '?', uid = '?', mode = '?', name, path, problem, contents }) =>
        `${type.padEnd(12)} ${column(size, 10)} ${column(contents?.bytes, 10)} ${column(contents?.count, 8)} ${column(contents?.claimed, 7)} ${column(uid, 6)} ${mode.padStart(4)} ${name ?? `${path}: ${problem}`}`,
    ),
  ],
});

export const inspectCommand = regionCommand({
  usage: 'inspect NAME',
  summary: 'show the holders, claims, waiters and deadlocks of NAME, without disturbing them',
  takesName: true,
  act: inspectRegion,
  lines: describeRegion,
});

export const unlinkCommand = regionCommand({
  usage: 'unlink NAME',
  summary: 'remove NAME; processes that have it open keep what they have',
  takesName: true,
  act(runtime, name) {
    if (unlinkRegion(runtime, name)) return { unlinked: name };
    if (isFolderMissing()) throw runtime.error('ENOENT', 'shm_unlink', folderExplanations().ENOENT);
    throw runtime.error('ENOENT', 'shm_unlink', `there is no region ${JSON.stringify(name)}`);
  },
  lines: ({ unlinked }) => [`Unlinked ${unlinked}`],
});
