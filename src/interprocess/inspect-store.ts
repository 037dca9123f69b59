// What a SharedMap or a named Channel holds, for `list` and `inspect`. docs/region-format.md gives
// the layout. The store's lock is not taken, so a change may be under way, or cut short by a kill.
// Each read is therefore corrected by the journal, and no number in it is trusted.
import { writeString } from '../backend/constants.js';
import type { Runtime } from '../runtime/runtime.js';
import { readAt } from './files.js';
import { folderPath } from './folder.js';
import type { Header } from './format.js';
import type { ProcessReport, WaitInspector } from './inspect-waits.js';

export interface StoreSummary {
  /** A channel's unclaimed values, or a map's entries, with expired ones that are still stored. */
  count: number;
  bytes: number;
  freeBytes: number;
  /** A channel's. The capacity is null where there is no limit. */
  claimed?: number;
  capacity?: number | null;
  closed?: boolean;
  /** A map's. */
  evict?: boolean;
  evictions?: number;
}

export interface ClaimReport extends ProcessReport {
  kernelId: number;
  attempts: number;
  bytes: number;
  /** Its process has ended, so the next user of the channel gets the value back. */
  claimerDied: boolean;
}

const STORE_VERSION = 1;
const HEADER_SIZE = 512;
const CELL = 64;
const JOURNAL_SIZE = 48;
const AT = {
  version: 0,
  setting: 4,
  isClearing: 24,
  journalSize: 28,
  evictions: 32,
  usedCells: 44,
  count: 56,
  oldestClaim: 60,
  claimed: 68,
  closed: 72,
  journal: 128,
};
const RECORD = { size: 0, newer: 12, attempts: 20, claimer: 24 };
// A claimer of this or less says that the claim has been settled, and only awaits tidying.
const SETTLED = 2n;
const NONCE_BITS = 14;
const COUNTER_BITS = 6n;
const MOST_CLAIMS = 1000;
const MOST_READS = 20;

function layoutOf({ use, size }: Header) {
  let buckets = use === 'SharedMap' ? 64 : 0;
  while (buckets > 0 && buckets <= size / 152) buckets *= 2;
  const linksAt = HEADER_SIZE + 5 * buckets;
  const cells = Math.floor((size - linksAt - CELL) / (CELL + 4));
  const spare = use === 'SharedMap' ? Math.min(Math.floor(cells / 16), 1024) : 0;
  return { cells, spare, cellsAt: linksAt + Math.ceil((4 * cells) / CELL) * CELL };
}

/** One look at a store, as it was when its last change was committed. */
class Look {
  readonly raw: Buffer;
  readonly #head: Buffer;
  readonly #layout: ReturnType<typeof layoutOf>;

  constructor(
    private readonly descriptor: number,
    private readonly region: Header,
  ) {
    this.#layout = layoutOf(region);
    this.raw = this.#readRaw(0, HEADER_SIZE);
    this.#head = this.#undo(0, Buffer.from(this.raw));
    if (this.#word(AT.isClearing)) this.#head.fill(0, AT.usedCells, AT.closed);
  }

  /** What lies beyond the end of the file is zeros. */
  #readRaw(at: number, size: number): Buffer {
    return Buffer.concat([readAt(this.descriptor, this.region.dataAt + at, size)], size);
  }

  #undo(at: number, bytes: Buffer): Buffer {
    const { raw } = this;
    for (let note = Math.min(raw.readUInt32LE(AT.journalSize), JOURNAL_SIZE); note-- > 0; ) {
      const noteAt = AT.journal + 8 * note;
      const offset = 4 * raw.readUInt32LE(noteAt) - at;
      if (offset >= 0 && offset < bytes.length) raw.copy(bytes, offset, noteAt + 4, noteAt + 8);
    }
    return bytes;
  }

  #word(at: number): number {
    return this.#head.readUInt32LE(at);
  }

  /** Gives undefined unless the header makes sense. */
  summary(): StoreSummary | undefined {
    const { cells, spare } = this.#layout;
    const [used, count, claimed, setting] = [AT.usedCells, AT.count, AT.claimed, AT.setting].map(
      (at) => this.#word(at),
    );
    const addsUp = used <= cells && count + claimed <= used && (count + claimed > 0 || used === 0);
    if (this.#word(AT.version) !== STORE_VERSION || !addsUp) return undefined;
    const sizes = {
      count,
      bytes: used * CELL,
      freeBytes: Math.max(0, cells - used - spare) * CELL,
    };
    if (this.region.use === 'SharedMap') {
      const evictions = Number(this.#head.readBigUInt64LE(AT.evictions));
      return { ...sizes, evict: setting !== 0, evictions };
    }
    const capacity = setting === 2 ** 32 - 1 ? null : setting;
    return { ...sizes, claimed, capacity, closed: this.#word(AT.closed) !== 0 };
  }

  /** The oldest claims, as far as their list can be followed. */
  claims(): { records: Buffer[]; isWhole: boolean } {
    const { cells, cellsAt } = this.#layout;
    const claimed = this.#word(AT.claimed);
    const records = new Map<number, Buffer>();
    let cell = this.#word(AT.oldestClaim);
    while (cell > 0 && cell <= cells && !records.has(cell) && records.size < MOST_CLAIMS) {
      const at = cellsAt + (cell - 1) * CELL;
      const record = this.#undo(at, this.#readRaw(at, CELL));
      records.set(cell, record);
      cell = record.readUInt32LE(RECORD.newer);
    }
    const isWhole =
      records.size === Math.min(claimed, MOST_CLAIMS) && (cell === 0 || claimed > MOST_CLAIMS);
    return { records: [...records.values()], isWhole };
  }
}

/** Gives undefined for a store that is damaged, or not yet initialised. */
export function summariseStore(descriptor: number, region: Header): StoreSummary | undefined {
  for (let reads = 0; reads < MOST_READS; reads++) {
    const summary = new Look(descriptor, region).summary();
    if (summary) return summary;
  }
  return undefined;
}

function claimOf(runtime: Runtime, waits: WaitInspector, record: Buffer): ClaimReport[] {
  const claimer = record.readBigUInt64LE(RECORD.claimer);
  if (claimer <= SETTLED) return [];
  const { ID_BITS } = runtime.constants.own;
  const pid = Number(claimer >> BigInt(64 - ID_BITS));
  const nonce = Number(BigInt.asUintN(NONCE_BITS, claimer >> COUNTER_BITS));
  writeString(runtime.backend, folderPath());
  const claimerDied = runtime.shim.onlooker_has_gone(pid * 2 ** NONCE_BITS + nonce) !== 0;
  return [
    {
      ...(claimerDied ? { pid } : waits.process(pid)),
      kernelId: Number(BigInt.asUintN(ID_BITS, claimer >> BigInt(64 - 2 * ID_BITS))),
      attempts: record.readUInt32LE(RECORD.attempts),
      bytes: record.readUInt32LE(RECORD.size),
      claimerDied,
    },
  ];
}

/** A channel that is too busy for a still picture gives the claims that could be followed. */
export function readClaims(
  runtime: Runtime,
  descriptor: number,
  region: Header,
  waits: WaitInspector,
): ClaimReport[] | 'damaged' {
  let look = new Look(descriptor, region);
  let records: Buffer[] = [];
  let isDamaged = true;
  for (let reads = 0; reads < MOST_READS; reads++) {
    const found = look.claims();
    const later = new Look(descriptor, region);
    const isStill = later.raw.equals(look.raw);
    // A list that is broken only while it changes is not damaged.
    if (found.isWhole || !isStill) isDamaged = false;
    records = found.records;
    if (found.isWhole && isStill) break;
    look = later;
  }
  return isDamaged ? 'damaged' : records.flatMap((record) => claimOf(runtime, waits, record));
}

/** The threads that sleep on a channel. One may be between two sleeps, so it takes the most of a few. */
export function countWaiting(
  { shim, constants }: Runtime,
  descriptor: number,
  stateAt: number,
): number | undefined {
  const count = () =>
    shim.onlooker_count_sleepers(descriptor, stateAt + constants.own.STATE_EVENT_AT);
  const most = Math.max(...Array.from({ length: MOST_READS }, count));
  return most < 0 ? undefined : most;
}
