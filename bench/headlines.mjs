// The rows that a user would choose by, taken from the tables of the same page. Each has a label, its
// table's title, our contender, and the others. A pair gives another's name and its plainer label.
const FILE_LOCK = ['fs-native-extensions', 'a file lock, fs-native-extensions'];
const HEADLINES = [
  [
    'Start a thread and get its result, reusing an idle Worker',
    'Start and join a function of a number, warm pool',
    'native',
    'new Worker',
  ],
  ["A program's first thread", 'The first spawn and join, cold pool', 'native', 'new Worker'],
  [
    'A small job on a `ThreadPool`, 1,000 at a time',
    'A small job on a pool, 1,000 at a time',
    'native',
    'piscina',
  ],
  [
    'A small job on a `ThreadPool`, one at a time',
    'A small job on a pool, one at a time',
    'native',
    'piscina',
  ],
  [
    'Peak memory of a program whose `ThreadPool` gzips a folder',
    'Peak memory of a program whose pool gzips a folder of 256 files',
    'native',
    'piscina',
  ],
  [
    'Send a stream of small objects to another thread, per object',
    'Each of a million small objects, from one thread to another',
    'native, blocking',
    'MessagePort',
  ],
  [
    'Lock and unlock a free `Mutex`',
    'Lock and unlock, uncontended',
    'native Mutex',
    'hand-written Atomics',
  ],
  [
    'Await and unlock a free lock that processes share',
    'Awaited lock and unlock, uncontended',
    'Mutex.open',
    FILE_LOCK,
  ],
  [
    'Pass that lock to a waiting process',
    "From one process's unlock until another's awaiting task runs",
    'Mutex.open',
    FILE_LOCK,
  ],
  [
    'Get a small object from a map that processes share',
    'Get a small object from a map that processes share',
    'SharedMap',
    'lmdb',
    ['lmdb, shared structures', 'lmdb with `sharedStructuresKey`'],
  ],
  [
    'Increment a number in that map',
    'Increment a number in a map that processes share',
    'SharedMap',
    'lmdb',
    ['Redis, awaited', 'Redis'],
  ],
  [
    'Send a small object to another process and back',
    'A small object to another process and back',
    'Channel.open, awaiting',
    'process.send',
  ],
  [
    'In Chromium, run a function on a thread and await its result',
    'In Chromium: call a function of a number from the page, warm',
    'spawn and joinAsync',
    ['comlink call', 'comlink'],
  ],
];

/** `tables` has the Markdown of each table, by its title. */
export function headlines(tables) {
  const rows = HEADLINES.map(([label, title, ours, ...others]) => {
    const lines = tables.get(title)?.split('\n') ?? [];
    const medianOf = (name) =>
      lines.find((line) => line.startsWith(`| ${name} |`))?.split(' | ')[1] ?? 'not measured';
    const beside = others.map((other) => {
      const [name, plainly = name] = [other].flat();
      return `${medianOf(name)} (${plainly})`;
    });
    return `| ${label} | ${medianOf(ours)} | ${beside.join('; ')} |\n`;
  });
  return `| What is measured | posix-threads | Beside it |\n| --- | --- | --- |\n${rows.join('')}`;
}
