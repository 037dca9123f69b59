// Checks the models of the lock protocol with Spin. An intact model must pass in every state. With
// one step removed it must fail, and on the assertion that the step is there for.
import { execFile } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { requireCommands } from '../../scripts/apt.mjs';

const AT_ONCE = 2;

// Each fault, by the text of the assertion that finds it.
const FAULTS = [
  ['I/O in a later section', /has_io/],
  ['two holders', /inside|writing|reading/],
  ['a forgotten death', /is_torn/],
  ['a false report', /may_report/],
  ['an endless wait', /idle_ticks|is_alone/],
  ['a permit too many', /holding/],
  ['a lost permit', /value==/],
];

const PAIR = 'lock N=2 ROUNDS=2 TICKS=2 IMPATIENT=1';
const KILLED_PAIR = 'lock N=2 ROUNDS=2 TICKS=2 KILLS=1';
const LINE = 'lock N=3';
const TIMEOUT = 'lock N=3 IMPATIENT=1';
const KILLS = 'lock N=3 KILLS=2 LINE=0';
const REUSE = 'lock N=3 KILLS=2 LINE=0 REUSE=1';

// Three processes with the line, kills and a tick at any step have too many states.
const INTACT = [
  TIMEOUT,
  LINE,
  'lock N=3 KILLS=2 TICKS=0',
  PAIR,
  KILLED_PAIR,
  `${KILLED_PAIR} IMPATIENT=1`,
  KILLS,
  REUSE,
  'readers',
  'permits',
  'permits LIMITS',
];

const CASES = [
  ...INTACT.map((model) => [model]),
  [`${KILLS} NO_WAIT_FOR_DYING`, 'I/O in a later section'],
  [`${KILLS} NO_FLAG`, 'a forgotten death'],
  [`${KILLS} NO_FLAG_BEFORE_OWNER`, 'a forgotten death'],
  [`${KILLS} NO_LASTING_FLAG`, 'a forgotten death'],
  [`${KILLS} NO_CLEARING_FLAG`, 'a false report'],
  [`${KILLS} NO_RECOVERY`, 'an endless wait'],
  [`${KILLS} NO_RECOVERER_TAKEOVER`, 'an endless wait'],
  [`${KILLS} NO_MARK_OF_HOLDER`, 'two holders'],
  [`${REUSE} NO_RECOVERER`, 'two holders'],
  [`${REUSE} NO_OWNERS_ID`, 'two holders'],
  [`${KILLED_PAIR} NO_LAPSE`, 'an endless wait'],
  [`${KILLED_PAIR} NO_RECHECK`, 'an endless wait'],
  [`${PAIR} NO_CLEARING_OWNER`, 'an endless wait'],
  [`${LINE} NO_WAITERS_BIT`, 'an endless wait'],
  [`${LINE} NO_PASS_ON`, 'an endless wait'],
  [`${LINE} NO_TURN`, 'an endless wait'],
  [`${LINE} NO_READ_BEFORE_TRY`, 'an endless wait'],
  [`${LINE} NO_WAKE_ON_LEAVING`, 'an endless wait'],
  [`${TIMEOUT} NO_LEAVING_ON_TIMEOUT`, 'an endless wait'],
  ['readers NO_BAR', 'two holders'],
  ['readers NO_BAR_IN_COUNT', 'two holders'],
  ['readers NO_RECORD_FIRST', 'two holders'],
  ['readers NO_EXCLUSION_WHILE_CLEARING', 'two holders'],
  ['readers NO_CLEARING_BY_WRITER', 'an endless wait'],
  ['permits NO_SLOT_ZERO', 'a permit too many'],
  ['permits NO_COMPARE', 'a permit too many'],
  ['permits NO_RECORD', 'a permit too many'],
  ['permits NO_RECORD_LAST', 'a permit too many'],
  ['permits LIMITS NO_SECOND_LOOK', 'a permit too many'],
  ['permits NO_RETURN_OF_ORPHANS', 'a lost permit'],
];

async function search(model, optimizes) {
  const [name, ...switches] = model.split(' ');
  const file = `${name}.pml`;
  const cwd = mkdtempSync(join(tmpdir(), 'posix-threads-model-'));
  const run = (command, ...args) => promisify(execFile)(command, args, { cwd, timeout: 100_000 });
  try {
    copyFileSync(new URL(file, import.meta.url), join(cwd, file));
    await run('spin', ...switches.map((text) => `-D${text}`), '-a', file);
    // Partial order reduction is not safe with `unless`, which models a kill.
    const options = ['-DSAFETY', '-DNOREDUCE', '-DMEMLIM=1800', optimizes ? '-O1' : '-O0'];
    await run('gcc', ...options, '-w', '-o', 'pan', 'pan.c');
    return (await run('./pan', '-m1000000', '-w24', '-n')).stdout;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

function faultIn(output) {
  const error = /^pan:1: (.*)/m.exec(output)?.[1];
  if (error) return FAULTS.find(([, assertion]) => assertion.test(error))?.[0] ?? error;
  const isCutShort = /not completed|too small|MEMLIM|out of memory/.test(output);
  return isCutShort || !/errors: 0\b/.test(output) ? 'an unfinished search' : undefined;
}

async function check([model, expected]) {
  const output = await search(model, !expected);
  const fault = faultIn(output);
  const states = Number(/(\S+) states, stored/.exec(output)?.[1]).toLocaleString('en-US');
  const result = fault ? `finds ${fault}` : 'passes';
  const isExpected = fault === expected;
  const surprise = isExpected ? '' : `, but should ${expected ? `find ${expected}` : 'pass'}`;
  console.log(
    `${isExpected ? 'ok  ' : 'FAIL'} ${states.padStart(10)} states  ${model}: ${result}${surprise}`,
  );
  if (!isExpected) process.exitCode = 1;
}

requireCommands({ spin: 'spin', gcc: 'gcc' });
const remaining = CASES.values();
await Promise.all(
  Array.from({ length: AT_ONCE }, async () => {
    for (const entry of remaining) await check(entry);
  }),
);
