const isTerminal = (stream: NodeJS.WriteStream) => stream.isTTY && process.env.TERM !== 'dumb';

export const wantsColour = (): boolean =>
  Boolean(isTerminal(process.stdout)) && !process.env.NO_COLOR;

/** A counter on standard error, shown only on a terminal. */
export function progress(
  label: string,
  total: number,
): { advance(): void; describe(step: string): void; clear(): void } {
  let done = 0;
  const show = (text: string) => {
    if (isTerminal(process.stderr)) process.stderr.write(`\r${text}\x1b[K`);
  };
  show(`${label} 0%`);
  return {
    advance: () => show(`${label} ${Math.floor((100 * ++done) / total)}%`),
    describe: (step) => show(`${label} ${Math.floor((100 * done) / total)}%: ${step}`),
    clear: () => show(''),
  };
}
