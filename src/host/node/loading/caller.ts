// Finds the file that called the library.
import { isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Caller } from '../../host.js';
import { packageRoot } from '../files.js';

type Frame = [file: string, line: number];

/** Maps the name that a function routine has in a stack trace to the file that it came from. */
export const routineOrigins = new Map<string, string>();

// Under --frozen-intrinsics a stack can only be had as text.
function framesFromText(): Frame[] {
  const lines = String(new Error().stack).matchAll(/^ +at (?:.*? \()?(.+):(\d+):\d+\)?$/gm);
  return [...lines].map(([, file, line]) => [file, Number(line)]);
}

function frames(): Frame[] {
  if (Object.isFrozen(Error)) return framesFromText();
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, {
    prepareStackTrace: (_: Error, sites: unknown) => sites,
    stackTraceLimit: 16,
  });
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites.map((site) => [site.getFileName() ?? '', site.getLineNumber() ?? 0]);
}

export function caller(): Caller {
  const library = join(packageRoot, 'dist') + sep;
  for (const [name, line] of frames()) {
    const file = name.startsWith('file:') ? fileURLToPath(name) : name;
    if (isAbsolute(file) && !file.startsWith(library))
      return { file: routineOrigins.get(file) ?? file, line };
  }
  return { file: join(process.cwd(), '[eval]') };
}
