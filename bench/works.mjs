export const GROUPS = [
  'spawn',
  'pool',
  'channels',
  'pipeline',
  'uncontended',
  'contended',
  'processes',
  'store',
  'footprint',
  'growth',
  'watching',
  'browser',
];

export const worksOf = async (group) => (await import(`./works/${group}.mjs`)).default;
