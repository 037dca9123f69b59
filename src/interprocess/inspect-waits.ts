// Who holds and who waits, for `inspect`: from the kernel's file locks and the waiters' records.

import { readFileSync } from 'node:fs';
import { writeString } from '../backend/constants.js';
import type { CycleLink } from '../backend/error.js';
import { type Cycle, stillStands, WaitGraph } from '../deadlock/graph.js';
import { recordsIn, type WaitRecord } from '../deadlock/record.js';
import { linkOf, sentencesOf } from '../deadlock/report.js';
import { realClocks } from '../host/node/intrinsics.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Wanted } from '../runtime/wait-queue.js';
import { folderPath } from './folder.js';

export interface ProcessReport {
  pid: number;
  /** Absent where this process may not read it, or the id is of another PID namespace. */
  command?: string;
}

export interface WaiterReport extends ProcessReport {
  kernelId?: number;
  name?: string;
  wants: Wanted;
  /** False for tasks, of which only a thread's first is listed. */
  blocking: boolean;
  waitedMs: number;
}

export interface LinkReport extends CycleLink, ProcessReport {
  /** The link in plain words. */
  description: string;
}

export class WaitInspector {
  readonly #graph: WaitGraph;

  constructor(
    private readonly runtime: Runtime,
    private readonly samePidNamespace: boolean,
  ) {
    this.#graph = new WaitGraph(this.#readRecords());
  }

  #readRecords(): Map<string, WaitRecord> {
    const { runtime } = this;
    writeString(runtime.backend, folderPath());
    return recordsIn(runtime, runtime.shim.wait_records_inspect());
  }

  process(pid: number): ProcessReport {
    try {
      const words = this.samePidNamespace ? readFileSync(`/proc/${pid}/cmdline`, 'utf8') : '';
      const command = words.replace(/\0+$/, '').replaceAll('\0', ' ');
      return command ? { pid, command } : { pid };
    } catch {
      return { pid };
    }
  }

  /** The longest waiting comes first. */
  waitersOf(key: string): WaiterReport[] {
    const now = Number(realClocks.hrtime.bigint()) / 1e6;
    const waitsOf = ({ pid, kernelId, name, blocking, awaits }: WaitRecord) =>
      [...(blocking ? [blocking] : []), ...awaits]
        .filter((desire) => desire.key === key)
        .map((desire) => ({
          ...this.process(pid),
          kernelId,
          name,
          wants: desire.wanted,
          blocking: desire === blocking,
          waitedMs: Math.max(0, Math.round(now - desire.since)),
        }));
    return [...this.#graph.records.values()]
      .flatMap(waitsOf)
      .sort((a, b) => b.waitedMs - a.waitedMs);
  }

  /** The cycles that these locks are in, or that their holders are caught in. */
  cyclesAround(keys: Set<string>): LinkReport[][] {
    const involved = [...this.#graph.records.values()].filter(({ blocking, awaits, holds }) =>
      [...holds, ...awaits, blocking].some((item) => item && keys.has(item.key)),
    );
    const cycles = new Map<string, Cycle>();
    for (const record of this.#graph.reachableFrom(involved)) {
      const cycle = this.#graph.cycleThrough(record);
      const members = cycle
        ?.map(({ from }) => from.thread)
        .sort()
        .join();
      if (cycle && members && !cycles.has(members)) cycles.set(members, cycle);
    }
    const later = this.#readRecords();
    const confirmed = [...cycles.values()].filter((cycle) => stillStands(cycle, later));
    return confirmed.map((cycle) => {
      const sentences = sentencesOf(cycle);
      return cycle.map(({ from, desire, to }, index) => ({
        ...linkOf(from, desire, to),
        ...this.process(from.pid),
        description: sentences[index],
      }));
    });
  }
}
