/** What a Worker cannot find out for itself, and so is told by whoever starts it. */
export interface Surroundings {
  /** The URL of the library's module, and of the script that a Worker starts from. */
  library: string;
  worker: string;
  /** What relative URLs are relative to. */
  base: string;
  /** The first environment's `performance.timeOrigin`. */
  epoch: number;
  /** This Worker's number among those of its supervisor. */
  id: number;
}

export const surroundings: Surroundings = {
  library: '',
  worker: '',
  base: globalThis.document?.baseURI ?? globalThis.location?.href,
  epoch: performance.timeOrigin,
  id: 0,
};

/** Makes an error for something that the page's Content-Security-Policy may have forbidden. */
export const forbidden = (what: string, directive: string, cause?: unknown): Error =>
  new Error(`${what}. If the page has a Content-Security-Policy, it needs ${directive}`, { cause });
