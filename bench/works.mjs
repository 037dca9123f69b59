/** Each group, with its section in the manual. */
export const SECTIONS = {
  spawn: 'Threads',
  pool: 'Pools',
  channels: 'Values between threads',
  pipeline: 'Values between threads',
  uncontended: 'Locks',
  contended: 'Locks',
  processes: 'Locks between processes',
  store: 'Maps and channels between processes',
  footprint: 'Start-up, memory and growth',
  growth: 'Start-up, memory and growth',
  watching: 'Porting',
  browser: 'Browsers',
};

export const GROUPS = Object.keys(SECTIONS);

export const worksOf = async (group) => (await import(`./works/${group}.mjs`)).default;
