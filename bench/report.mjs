// Results as Markdown, which also reads well in a terminal.
import { readFileSync } from 'node:fs';
import { cpus, release } from 'node:os';

const digits = (value) =>
  Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 });

export function format(value, unit) {
  if (unit) return `${digits(value)}${unit.startsWith('%') ? '' : ' '}${unit}`;
  const [scale, name] = [
    [1e6, 'ms'],
    [1e3, 'µs'],
    [1, 'ns'],
  ].find(([least]) => value >= least) ?? [1, 'ns'];
  return `${digits(value / scale)} ${name}`;
}

// `orAs` names two other contenders, whose ratio is good enough too.
function relate({ contender, other, most, faster, orAs }, { figures, unit }, withTargets) {
  if (orAs) most = Math.max(most, figures[orAs[0]].median / figures[orAs[1]].median);
  const ratio = figures[contender].median / (other ? figures[other].median : 1);
  const verdict = ratio <= most ? 'met' : '**missed**';
  if (!other) return withTargets ? `under ${format(most, unit)}: ${verdict}` : '';
  const found = faster
    ? `${digits(1 / ratio)}× faster than ${other}`
    : `${ratio.toFixed(2)}× ${other}`;
  const target = faster ? `at least ${faster}` : `at most ${digits(most)}`;
  return withTargets ? `${found} (${target}: ${verdict})` : found;
}

export function table(result, { withTargets = false } = {}) {
  const { title, figures, unit, targets = [] } = result;
  const rows = Object.entries(figures).map(([name, { median, least, most }]) => {
    const range =
      least === most
        ? ''
        : `${format(least, unit)} to ${format(most, unit)}`.replaceAll('% of a core', '%');
    const verdicts = targets
      .filter(({ contender, other }) => contender === name && (!other || other in figures))
      .map((target) => relate(target, result, withTargets))
      .filter(Boolean);
    return `| ${name} | ${format(median, unit)} | ${range} | ${verdicts.join('; ')} |`;
  });
  return [
    `#### ${title}`,
    '',
    '| | Median | Range | Ratio |',
    '| --- | --- | --- | --- |',
    ...rows,
    '',
  ].join('\n');
}

export function machine(libraries) {
  const { dependencies } = JSON.parse(
    readFileSync(new URL('package.json', import.meta.url), 'utf8'),
  );
  const peers = Object.entries(dependencies).map((entry) => entry.join(' '));
  return `${cpus().length} cores of ${cpus()[0].model}, Linux ${release().split('-')[0]}, Node ${process.versions.node}, ${libraries.join(', ')}.\nPeers: ${peers.join(', ')}.\n`;
}
