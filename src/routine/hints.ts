// Adds the cause and a remedy to errors that come of a routine's being on another thread.
import { routines } from '#host/routines.js';
import { MODULE_FORM, SCOPE_REMEDY } from './source.js';

const COPIED =
  'A function routine is copied to its thread as source, so it cannot use variables from its surrounding scope';

// As Babel, swc, Vite and webpack begin their names, tsc and Rollup end them, and others have them.
const GENERATED_NAME = /^_.|[_$]\d+$|__WEBPACK_|^(import_|init_|cov_|regeneratorRuntime$)/;

function remedyFor(variable: string, api: object): string {
  if (Object.hasOwn(api, variable))
    return `take it from the routine's second parameter: (arg, { ${variable} }) => …`;
  // A variable called `path` or `url` need not be Node's module.
  const importing = routines.howToImport(variable);
  return importing ? `${importing} inside the routine, ${SCOPE_REMEDY}` : SCOPE_REMEDY;
}

function undefinedVariable({ message }: Error, source: string, api: object): string | undefined {
  const variable = /^(\S+) is not defined$/.exec(message)?.[1];
  if (!variable || !source.includes(variable)) return undefined;
  if (GENERATED_NAME.test(variable))
    return `${COPIED}. ${variable} looks like a name that a compiler or bundler made, for an import or a helper of its own. So use ${MODULE_FORM}`;
  const ifMinified =
    variable.length <= 2 ? '. If the name is from a minifier or bundler, only that form works' : '';
  return `${COPIED}. To give it ${variable}, ${remedyFor(variable, api)}${ifMinified}`;
}

/** A use that is followed by a member or a call, or is all of an initialiser, declares nothing. */
const isNeverDeclared = (name: string, source: string) =>
  !new RegExp(`(?<![\\w$.'":]|= ?)${name}(?![\\w$.[('"])|function ${name}\\b`).test(source);

/** An outer variable with the name of a global, such as `crypto`, gives no ReferenceError. */
function mistakenGlobal({ message }: Error, source: string, api: object): string | undefined {
  const callee = /^([a-z]\w*)\.\S+ is not a (function|constructor)/.exec(message)?.[1];
  const members = [...source.matchAll(/(?<![\w$.])crypto\.(\w+)/g)].map(([, member]) => member);
  const wantsModule =
    members.some((member) => !(member in Object(Reflect.get(globalThis, 'crypto')))) ||
    /\} ?= ?crypto\b(?![.[])/.test(source);
  const name = [callee, wantsModule ? 'crypto' : undefined].find(
    (it) => it && it in globalThis && source.includes(it) && isNeverDeclared(it, source),
  );
  if (!name) return undefined;
  return `${COPIED}. Here ${name} is the global of that name. To give it another, ${remedyFor(name, api)}`;
}

function uncompiledModule({ message, code }: Error & { code?: unknown }): string | undefined {
  if (code !== 'ERR_UNKNOWN_FILE_EXTENSION' || !/"\.[cm]?tsx?"/.test(message)) return undefined;
  return "A thread loads modules as Node does, without a test runner's compiler. Install tsx and set NODE_OPTIONS='--import tsx'";
}

function hintFor(error: Error, source: string | undefined, api: object): string | undefined {
  const hint = uncompiledModule(error);
  if (hint || !source) return hint;
  if (error instanceof ReferenceError) return undefinedVariable(error, source, api);
  return error instanceof TypeError ? mistakenGlobal(error, source, api) : undefined;
}

export function explainScope(error: unknown, source: string | undefined, api: object): unknown {
  try {
    if (!(error instanceof TypeError || error instanceof ReferenceError)) return error;
    const hint = hintFor(error, source, api);
    // A module that failed to load throws the same error again.
    if (!hint || error.message.endsWith(hint)) return error;
    const message = `${error.message}. ${hint}`;
    error.stack = error.stack?.replace(error.message, () => message);
    error.message = message;
  } catch {
    // A routine can throw anything, such as a frozen error. It then goes without a hint.
  }
  return error;
}
