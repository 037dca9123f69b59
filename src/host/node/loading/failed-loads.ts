// Node remembers a failed import() for the life of the environment, and throws the same value to
// every later importer. This notices such a failure, so that the environment can be retired.
import { subscribe } from 'node:diagnostics_channel';
import { fileURLToPath } from 'node:url';

let hasFailed = false;

export const hasFailedLoad = (): boolean => hasFailed;

export function noteFailedLoad(): void {
  hasFailed = true;
}

/** For Node 20, which announces no failed import: notes an error that passed through its loader. */
export function noteIfFromLoader(error: unknown): void {
  try {
    hasFailed ||= /\bModuleJob\.|internal\/modules\/esm\/(translators|utils)/.test(
      (error as Error).stack ?? '',
    );
  } catch {
    // A routine can throw anything.
  }
}

export function watchImports(): void {
  subscribe('tracing:module.import:error', (message) => {
    const { error, parentURL } = message as { error?: NodeJS.ErrnoException; parentURL?: string };
    // Packages look for optional modules in this way, and Node does not remember the answer.
    const isAbsent =
      error?.code === 'ERR_MODULE_NOT_FOUND' &&
      parentURL?.startsWith('file:') &&
      error.message.includes(`imported from ${fileURLToPath(parentURL)}`);
    hasFailed ||= !isAbsent;
  });
}
