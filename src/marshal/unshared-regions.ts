/** The buffers of regions that are plain ArrayBuffers, which a clone would not share. */
export const unsharedRegions = new WeakSet<object>();
