// Says where a run hung or crashed.
import { type Detail, findingOf, type ProgramFinding } from '../model/finding.js';
import type { Side } from '../model/verdict.js';
import type { Run } from '../programs/watched-run.js';
import { blockersOf, livingIn } from './hang.js';
import type { Frame, Symbols } from './symbols.js';
import type { Snapshot, WatchedThread } from './table.js';

const MOST_FRAMES = 12;

const nameOf = ({ number }: WatchedThread) => (number ? `thread ${number}` : 'main');
const at = (frame?: Frame) => (frame ? ` at ${frame.location}, in ${frame.function}` : '');

function doingOf(thread: WatchedThread, snapshot: Snapshot): [doing: string, why: string] {
  const { state, call } = thread;
  if (state === 'created') return ['has not started', ''];
  if (!call) return ['is', ''];
  if (call === 'timed') return ['sleeps or waits', ''];
  if (call === 'other') return ['waits', ''];
  const blockers = blockersOf(thread, snapshot).map((blocker) =>
    blocker === thread
      ? 'itself'
      : `${nameOf(blocker)}${blocker.state === 'ended' ? ', which has ended' : ''}`,
  );
  const relation = call === 'pthread_join' ? 'for' : 'for a lock held by';
  return [`waits in ${call}`, blockers.length ? `, ${relation} ${blockers.join(' and ')}` : ''];
}

const HANG_TEXTS = {
  deadlock: 'Deadlock: these threads wait for what will never come.',
  'needs-worker':
    'Without -sPROXY_TO_PTHREAD, main waits for a thread that has no Worker, and none can start until main returns to the event loop.',
  'still-running':
    'It was still making progress when the time ran out, so nothing is known. Raise --timeout.',
};

async function hangOf(
  side: Side,
  { hang = 'still-running', snapshot }: Run,
  symbols: Symbols,
): Promise<ProgramFinding> {
  if (!snapshot)
    return findingOf(hang, side, 'It was still running when the time ran out. Raise --timeout.');
  const threads = livingIn(snapshot);
  // In wasm a stack is taken only in a wait, so that of a running thread is an old one.
  const isKnown = ({ call }: WatchedThread) => side === 'native' || call;
  const stacks = await symbols.framesOf(
    threads.map((thread) => (isKnown(thread) ? thread.stack : [])),
  );
  const alike = new Map<string, { names: string[]; frame?: Frame }>();
  for (const [index, thread] of threads.entries()) {
    const [[doing, why], [frame, ...callers]] = [doingOf(thread, snapshot), stacks[index]];
    const from = callers
      .slice(0, 3)
      .map(({ location }) => location)
      .join(', ');
    const text = `${doing === 'is' && !frame ? 'is running' : doing}${at(frame)}${from && ` (from ${from})`}${why}`;
    alike.set(text, { names: [...(alike.get(text)?.names ?? []), nameOf(thread)], frame });
  }
  const details = [...alike].map(([text, { names, frame }]): Detail => {
    const who =
      names.length > 1
        ? `each of ${names
            .join(', ')
            .replace(/(?<=thread .*)thread /g, '')
            .replace(/thread (?=\d+,)/, 'threads ')}`
        : names[0];
    return { text: `${who} ${text}`, location: frame?.location, source: frame?.source };
  });
  return findingOf(hang, side, HANG_TEXTS[hang], details);
}

async function crashOf(
  side: Side,
  { result, snapshot, faultStack = [] }: Run,
  symbols: Symbols,
): Promise<ProgramFinding> {
  const thread = snapshot?.threads.find(({ fault }) => fault);
  const [all] = await symbols.framesOf([thread?.stack ?? faultStack]);
  const frames = all.filter((frame, index) => frame.location !== all[index - 1]?.location);
  const isOverflow =
    thread?.fault === 'stack-overflow' ||
    /stack overflow|call stack size/i.test(result.reason ?? '');
  const who = thread ? nameOf(thread) : 'the program';
  const text = isOverflow
    ? `The stack of ${who} overflowed${at(frames[0])}.`
    : `${who[0].toUpperCase()}${who.slice(1)} crashed${at(frames[0])}: ${result.reason}`;
  const details = frames.slice(0, MOST_FRAMES).map(({ function: name, location, source }) => ({
    text: `${location}, in ${name}`,
    location,
    source,
  }));
  return findingOf(isOverflow ? 'stack-overflow' : 'crash', side, text, details);
}

/** For a run that hung or crashed. It must be called before the program is linked again. */
export async function findingIn(side: Side, run: Run, symbols: Symbols): Promise<ProgramFinding> {
  const finding = await (run.result.status === 'hung' ? hangOf : crashOf)(side, run, symbols);
  const { missing } = symbols;
  return missing
    ? { ...finding, text: `${finding.text} Install ${missing} to see the lines.` }
    : finding;
}
