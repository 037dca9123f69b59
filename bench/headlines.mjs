// The rows that a user would choose by, taken from the tables of the same page.
const HEADLINES = [
  ['Start and join a function of a number, warm pool', 'native', 'new Worker'],
  ['The first spawn and join, cold pool', 'native', 'new Worker'],
  ['A small job on a pool, 1,000 at a time', 'native', 'piscina'],
  ['A small job on a pool, one at a time', 'native', 'piscina'],
  ['Peak memory of a program whose pool gzips a folder of 256 files', 'native', 'piscina'],
  [
    'Each of a million small objects, from one thread to another',
    'native, blocking',
    'MessagePort',
  ],
  ['Lock and unlock, uncontended', 'native Mutex', 'hand-written Atomics'],
  ['Awaited lock and unlock, uncontended', 'Mutex.open', 'fs-native-extensions'],
  [
    "From one process's unlock until another's awaiting task runs",
    'Mutex.open',
    'fs-native-extensions',
  ],
  ['Get a small object from a map that processes share', 'SharedMap', 'lmdb'],
  ['Increment a number in a map that processes share', 'SharedMap', 'Redis, awaited'],
  ['A small object to another process and back', 'Channel.open, awaiting', 'process.send'],
  [
    'In Chromium: call a function of a number from the page, warm',
    'spawn and joinAsync',
    'comlink call',
  ],
];

/** `tables` has the Markdown of each table, by its title. */
export function headlines(tables) {
  const rows = HEADLINES.map(([title, ours, other]) => {
    const lines = tables.get(title)?.split('\n') ?? [];
    const medianOf = (name) =>
      lines.find((line) => line.startsWith(`| ${name} |`))?.split(' | ')[1] ?? 'not measured';
    return `| ${title} | ${medianOf(ours)} (${ours}) | ${medianOf(other)} (${other}) |\n`;
  });
  return `| What is measured | posix-threads | Beside it |\n| --- | --- | --- |\n${rows.join('')}`;
}
