// Derives the TypeScript view of the shim from the lists that the C code includes.
import { readFileSync, writeFileSync } from 'node:fs';

const read = (name) => readFileSync(new URL(`../native/shim/${name}`, import.meta.url), 'utf8');

const names = (file, macro) =>
  [...read(file).matchAll(new RegExp(`^${macro}\\((\\w+)\\)`, 'gm'))].map(([, name]) => name);
const union = (file, macro) =>
  names(file, macro)
    .map((name) => `'${name}'`)
    .join(' | ');
const constant = (name) => `  /** The host's number for ${name}. */\n  readonly ${name}: number;`;

function method([, result, name, list]) {
  const given = list === 'void' ? [] : list.split(',').map((item) => item.trim().split(' ')[1]);
  const parameters = given.map((parameter) => `${parameter}: number`).join(', ');
  return `  ${name}(${parameters}): ${result === 'void' ? 'void' : 'number'};`;
}

export function generateTypes() {
  const functions = read('functions.def').matchAll(/^PT_FUNCTION\((\w+), (\w+), \((.*)\)\)/gm);
  const source = `// Generated from native/shim/*.def by scripts/generate-types.mjs.
export interface Shim {
${[...functions].map(method).join('\n')}
}
/** The constants of the host's C library. */
export interface HostConstants {
${names('constants.def', 'PT_HOST').map(constant).join('\n')}
}
/** The name of one of them. */
export type HostConstant = keyof HostConstants;
/** The name of an errno value. */
export type ErrnoName = ${union('constants.def', 'PT_ERRNO')};
export type OwnConstant = ${union('constants.def', 'PT_OWN')};
export type KindName = ${union('kinds.def', 'PT_KIND')};
`;
  writeFileSync(new URL('../src/backend/shim.generated.ts', import.meta.url), source);
}
