// The part of tslib that routines need. The build copies it into this file, so that users install
// nothing, and makes its `Promise` the real one, since a program may have replaced the global.
/** @internal */
export {
  __addDisposableResource,
  __asyncValues,
  __awaiter,
  __disposeResources,
  __generator,
} from 'tslib';
