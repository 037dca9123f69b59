// Reads an earlier run's JSON.
import {
  BACKENDS,
  type Comparison,
  FORMAT_VERSION,
  isSameEverywhere,
  type Row,
} from '../comparison.js';
import { InputError, readText } from './input.js';
import { type Side, STATUSES, VERDICTS } from './verdict.js';

/** The parts of a comparison that are checked on reading. */
export interface Baseline extends Pick<Comparison, 'filter'> {
  readonly versions: Readonly<Record<string, unknown>>;
  /** It was saved with `--differences`, so a row that it lacks may have been the same on both. */
  readonly onlyDifferences: boolean;
  /** It is from 0.1, which had no scenarios in C, and judged a few outcomes too harshly. */
  readonly isFirstRelease: boolean;
  readonly scenarios: readonly SavedRow[];
}

export type SavedRow = Pick<Row, 'id' | 'interface' | 'export' | 'clause' | Side>;

const REMEDY = "save one with 'posix-threads compare --json'";
const LONGEST_QUOTE = 40;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

type Kind = [name: string, holds: (value: unknown) => boolean];

const TEXT: Kind = ['a string', (value) => typeof value === 'string'];
const FLAG: Kind = ['true or false', (value) => typeof value === 'boolean'];
const NUMBER: Kind = ['a number', (value) => typeof value === 'number'];
const LIST: Kind = ['a list', Array.isArray];
const RECORD: Kind = ['an object', isRecord];
const PRESENT: Kind = ['what the scenario returned', (value) => value !== undefined];
const oneOf = (names: readonly unknown[]): Kind => [
  `one of ${names.join(', ')}`,
  (value) => names.includes(value),
];
const optional = ([name, holds]: Kind): Kind => [name, (value) => value == null || holds(value)];

function nameOf(value: unknown): string {
  if (value === undefined) return 'missing';
  if (Array.isArray(value)) return 'a list';
  if (isRecord(value)) return 'an object';
  const text = JSON.stringify(value);
  const quoted = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return typeof value === 'string' ? `the string ${quoted}` : quoted;
}

class Damage extends Error {}

function check(place: string, value: unknown, [name, holds]: Kind): void {
  if (!holds(value)) throw new Damage(`${place} is ${nameOf(value)}, and should be ${name}`);
}

function checkFields(place: string, value: unknown, kinds: Record<string, Kind>) {
  check(place, value, RECORD);
  const record = value as Record<string, unknown>;
  for (const [field, kind] of Object.entries(kinds))
    check(place ? `${place}.${field}` : field, record[field], kind);
  return record;
}

function checkRow(value: unknown, index: number): void {
  const row = checkFields(`scenarios[${index}]`, value, {
    id: TEXT,
    clause: optional(TEXT),
    interface: optional(TEXT),
    export: optional(TEXT),
    same: optional(FLAG),
  });
  for (const side of row.browser === undefined ? BACKENDS : [...BACKENDS, 'browser']) {
    const place = `scenarios[${index}].${side}`;
    const cell = checkFields(place, row[side], {
      status: oneOf(STATUSES),
      verdict: optional(oneOf(VERDICTS)),
      reason: optional(TEXT),
      digest: optional(TEXT),
      guarded: optional(FLAG),
    });
    if (cell.status === 'returned') check(`${place}.outcome`, cell.outcome, PRESENT);
  }
}

function baselineIn(saved: Record<string, unknown>): Baseline {
  checkFields('', saved, {
    formatVersion: NUMBER,
    scenarios: LIST,
    filter: optional(TEXT),
    versions: optional(RECORD),
  });
  const { total } = checkFields('summary', saved.summary ?? {}, { total: optional(NUMBER) });
  const scenarios = saved.scenarios as Row[];
  scenarios.forEach(checkRow);
  const ids = new Set<string>();
  for (const { id } of scenarios) {
    if (ids.has(id)) throw new Damage(`two scenarios have as their id ${nameOf(id)}`);
    ids.add(id);
  }
  return {
    scenarios,
    filter: (saved.filter as string | null) ?? undefined,
    versions: isRecord(saved.versions) ? saved.versions : {},
    isFirstRelease: saved.causes === undefined,
    // With `--differences`, the summary counts rows that agree and the list has none.
    onlyDifferences: Number(total) > scenarios.length && !scenarios.some(isSameEverywhere),
  };
}

function parse(path: string): unknown {
  const text = readText(path).trim();
  if (!text) throw new InputError(`${path} is empty; ${REMEDY}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const complaint = (error as Error).message.replace(/\s+/g, ' ');
    throw new InputError(`${path} is not JSON (${complaint}); ${REMEDY}`);
  }
}

export function readBaseline(path: string): Baseline {
  const saved = parse(path);
  const refuse = (why: string) => new InputError(`${path} ${why}; ${REMEDY}`);
  if (!isRecord(saved) || saved.formatVersion === undefined)
    throw refuse('is not a baseline: it has no formatVersion');
  const { formatVersion } = saved;
  if (typeof formatVersion === 'number' && formatVersion !== FORMAT_VERSION)
    throw refuse(`has format version ${formatVersion}, and this release reads ${FORMAT_VERSION}`);
  try {
    return baselineIn(saved);
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    throw new InputError(`${path} is damaged: ${error.message}. Correct it, or ${REMEDY}`);
  }
}
