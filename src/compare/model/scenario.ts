import type { Pthreads } from '../../api.js';

/** One observation: 0, the name of an errno or a constant, a count, or a few words. */
export type Observation = string | number;

/** What a scenario saw. It holds no number that is a backend's own, such as an errno's. */
export type Outcome = Observation | readonly Observation[];

/** All that the runner needs in order to run something on a backend. */
export interface Runnable {
  readonly id: string;
  /**
   * `fresh`: it gets a process that nothing else uses. `ends`: it also ends that process, and its
   * outcome is the lines that it printed, then the exit status.
   */
  readonly process?: 'fresh' | 'ends';
  /** Added to the environment of its process, which is then a fresh one. */
  readonly env?: Readonly<Record<string, string>>;
  run(pt: Pthreads): Outcome | Promise<Outcome>;
}

/** What POSIX says about an outcome. */
export interface Expectation {
  /** Every conforming outcome, or the way in which POSIX leaves it open. */
  readonly allows: readonly Outcome[] | 'undefined' | 'unspecified' | 'implementation-defined';
  /** What POSIX advises where it requires nothing. */
  readonly recommends?: Outcome;
  /** Outcomes which mean that the host lacks an optional feature. */
  readonly unsupported?: readonly Outcome[];
}

/** One behaviour that POSIX describes, and a way to observe it on any backend. */
export interface Scenario extends Runnable, Expectation {
  readonly interface: string;
  readonly clause: string;
  /** Ids of the Open POSIX Test Suite's assertions for this interface. */
  readonly assertions?: readonly number[];
  /** What a difference here means to someone porting. */
  readonly porting: string;
}

/**
 * A behaviour that only plain C can show. The files in native/scenarios make one program, which
 * gets the id as its argument. The outcome is the lines that it prints, then `exit N` unless N is 0.
 */
export interface CScenario extends Omit<Scenario, 'run' | 'process' | 'env'> {
  /** Where its steps are, in native/scenarios. */
  readonly file: string;
  /** Added to emcc's command. Each distinct list costs a build. */
  readonly emflags?: readonly string[];
}

/** Scenarios under the name of the function that they describe. */
export type ByInterface = Record<string, Omit<Scenario, 'interface'>[]>;

/** Gives scenarios their interface, and puts it in front of each id. */
export const scenariosOf = (lists: ByInterface): Scenario[] =>
  Object.entries(lists).flatMap(([name, list]) =>
    list.map((scenario) => ({ ...scenario, id: `${name}/${scenario.id}`, interface: name })),
  );

/** Thrown when this machine cannot run the scenario. The message is the reason. */
export class Skip extends Error {}

/** Thrown when the host stops a scenario before its main step. The message is the outcome. */
export class Unreachable extends Error {}
