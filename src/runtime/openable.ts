import { Handle } from './handle.js';

/** @internal The handles whose `open` made the name. */
export const creators = new WeakSet<Handle>();

/** A handle of a class that can be opened by name. */
export abstract class Openable extends Handle {
  /**
   * True for the one handle, in all processes, whose `open` made the name or added the object to
   * its region. False for an object without a name.
   */
  get created(): boolean {
    return creators.has(this);
  }
}
