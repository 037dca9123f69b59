// The layout of the torture test's region, as 32-bit words.
export const ACCOUNTS = 16;
export const BALANCE = 1000;

const WORDS = [
  'inside',
  'journalled',
  'from',
  'to',
  'fromBefore',
  'toBefore',
  'transfers',
  'repairs',
  'rollbacks',
  'accounts',
];
export const Word = Object.fromEntries(WORDS.map((word, index) => [word, index]));
