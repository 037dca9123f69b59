export const GROUPS = ['spawn', 'uncontended', 'contended', 'processes', 'footprint', 'growth'];

export const worksOf = async (group) => (await import(`./works/${group}.mjs`)).default;
