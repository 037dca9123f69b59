import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Scenario } from './scenario.js';

/** Scenarios, and the module from which another process can load the same ones. */
export interface Suite {
  readonly path: string;
  readonly scenarios: readonly Scenario[];
}

export const BUILT_IN = join(__dirname, 'scenarios', 'index.js');

export async function loadSuite(path: string): Promise<Suite> {
  const { scenarios }: Pick<Suite, 'scenarios'> = await import(pathToFileURL(path).href);
  return { path, scenarios };
}

/** Keeps the scenarios whose id or clause contains the text, in either case. */
export function filterSuite({ path, scenarios }: Suite, text: string): Suite {
  const matches = (field: string) => field.toLowerCase().includes(text.toLowerCase());
  return { path, scenarios: scenarios.filter(({ id, clause }) => matches(id) || matches(clause)) };
}
