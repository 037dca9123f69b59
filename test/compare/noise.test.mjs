import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { agreementBetween } from '../../dist/compare/model/noise.js';
import { RUNS } from '../support/random.mjs';

/** Each run is a string in which `|` ends a line. */
const buffers = (runs) => runs.map((run) => Buffer.from(run.replaceAll('|', '\n')));
const judge = (first, second, ignore) => agreementBetween(buffers(first), buffers(second), ignore);

const NOISE = [
  [['a|b|c|', 'b|a|c|'], ['c|b|a|'], 'the order of lines'],
  [['took  9 ms|', 'took 12 ms|'], ['took 1.3 s|'], 'a time in "took N"'],
  [['in 12ms|', 'in 13ms|'], ['in 980us|'], 'a time in "in N"'],
  [['[10:00:58] up|', '[10:00:59] up|'], ['[10:01:00] up|'], 'a time in "[N] up"'],
  [['at 0x7ffd10|', 'at 0x7ffe2c|'], ['at 0x50a8|'], 'an address in "at N"'],
  [['thread 7f3a10|', 'thread 7f4b20|'], ['thread 5008|'], 'a thread in "thread N"'],
  [
    ['count 2000 of 2000|'],
    ['count 1873 of 2000|', 'count 1910 of 2000|'],
    'a number in "count N of 2000"',
  ],
  [
    ['worker 0: 1|worker 1: 2|', 'worker 1: 1|worker 0: 2|'],
    ['worker 0: 1|worker 0: 2|'],
    'a thread in "worker N: N"',
  ],
  [
    ['0 has 5|1 has 6|', '0 has 6|1 has 5|'],
    ['0 has 5|1 has 6|'],
    'which numbers go together in "N has N"',
  ],
  [['retry 1|ok|', 'ok|'], ['retry 1|retry 2|ok|'], 'how often "retry N" appears'],
  [['hi 1|hi 2|', 'hi hi 12||'], ['hi hi 2|1|'], 'how pieces of lines were interleaved'],
  [['got 1 2 3|', 'got 2 3 1|'], ['got 3 2 1|'], 'the order of the numbers in "got N N N"'],
];
for (const [first, second, phrase] of NOISE) {
  test(`noise: ${phrase}`, () => {
    assert.deepEqual(judge(first, second), { same: true, varied: [phrase] });
    assert.equal(judge(second, first).same, true);
  });
}

const DIFFERENCES = {
  'a number beside a time': [
    ['sum 5 in 1 ms|', 'sum 5 in 2 ms|'],
    ['sum 6 in 3 ms|'],
    'sum 5 in N',
    'sum 6 in N',
  ],
  'a job among shuffled lines': [
    ['job 1|job 2|', 'job 2|job 1|'],
    ['job 3|job 1|'],
    'job 2',
    'job 3',
  ],
  'a number in a table': [['1: 17|2: 50|', '1: 19|2: 50|'], ['1: 18|2: 51|'], '2: 50', '2: 51'],
  'a word among torn lines': [
    ['hi 1|hi 2|', 'hi hi 12||'],
    ['ho 1|ho 2|', 'ho ho 12||'],
    '2 × "i"',
    '2 × "o"',
  ],
  'a digit among torn lines': [['hi 1|hi 2|', 'hi hi 12||'], ['hi 1|hi 3|'], '1 × "2"', '1 × "3"'],
  'a constant in a repeated line': [
    ['errno 11|', 'errno 11|errno 11|'],
    ['errno 6|'],
    'errno 11',
    'errno 6',
  ],
  'a line that one side never prints': [['tick|end|', 'tick|tick|end|'], ['end|'], 'tick', ''],
  'a steady order': [['a|b|', 'a|b|'], ['b|a|', 'b|a|'], 'a\nb', 'b\na'],
  'a steady order after shuffled lines': [
    ['a|b|x|y|', 'b|a|x|y|'],
    ['a|b|y|x|', 'b|a|y|x|'],
    'x\ny',
    'y\nx',
  ],
  'a number among shuffled numbers': [
    ['got 1 2 3|', 'got 2 3 1|'],
    ['got 4 2 1|'],
    'number 3',
    'number 4',
  ],
  'a last newline': [['a|'], ['a'], 'a\n', ''],
};
for (const [name, [first, second, removed, added]] of Object.entries(DIFFERENCES)) {
  test(`a real difference: ${name}`, () => {
    const { same, before, after } = judge(first, second);
    assert.equal(same, false);
    assert.ok(
      before.includes(removed) && !after.includes(removed) && after.includes(added),
      `${before}\n${after}`,
    );
    assert.equal(judge(second, first).same, false);
  });
}

test('ignored lines are dropped, even by a global pattern', () => {
  assert.deepEqual(judge(['on x86|on 64|ok|'], ['on wasm|ok|'], [/^on \w+$/g]), {
    same: true,
    varied: [],
  });
});

test('a difference far into a long output is shown', () => {
  for (const filler of [`${'x'.repeat(99)}|`.repeat(20_000), 'x'.repeat(2_000_000)]) {
    const { before, after } = judge([`${filler}old${filler}`], [`${filler}new${filler}`]);
    assert.ok(before.includes('old') && after.includes('new') && before.length <= 2 ** 20);
  }
});

test('binary data may vary in a timestamp, and nowhere else', () => {
  const stamped = ['\0zipA000data', '\0zipB000data'];
  const varied = ['up to 4 of 12 bytes, from byte 5'];
  assert.deepEqual(judge(stamped, ['\0zipC100data']), { same: true, varied });
  const note = '12 bytes and 12 bytes, first differing at byte 12';
  assert.deepEqual(judge(stamped, ['\0zipC100date']), { same: false, varied, note });
  assert.equal(judge(stamped, ['\0zipC100data!']).same, false);
  assert.equal(agreementBetween([Buffer.of(0xfe)], [Buffer.of(0xff)]).same, false);
});

test('a noisy pool agrees with itself, and not with one that gets a job wrong', () => {
  const jobs = Array.from({ length: 12 }, (_, job) => job);
  const run = fc.record({
    order: fc.shuffledSubarray(jobs, { minLength: jobs.length }),
    workers: fc.array(fc.nat(3), { minLength: jobs.length, maxLength: jobs.length }),
    retries: fc.nat(4),
    time: fc.nat(5000),
  });
  const print = ({ order, workers, retries, time }, wrong) =>
    [
      ...order.map(
        (job) => `Thread #${workers[job]} squared ${job}: ${job === wrong ? -1 : job * job}|`,
      ),
      `${'retrying|'.repeat(retries)}done in ${time} ms|`,
    ].join('');
  const side = fc.noBias(fc.array(run, { minLength: 7, maxLength: 7 }));
  const property = fc.property(side, side, fc.constantFrom(...jobs), (first, second, wrong) => {
    const right = first.map((it) => print(it));
    assert.equal(
      judge(
        right,
        second.map((it) => print(it)),
      ).same,
      true,
    );
    const { before, after } = judge(
      right,
      second.map((it) => print(it, wrong)),
    );
    const added = after.split('\n').filter((line) => !before.includes(line));
    assert.deepEqual(added, [`Thread #N squared ${wrong}: -1`]);
  });
  fc.assert(property, { ...RUNS, numRuns: 60 });
});
