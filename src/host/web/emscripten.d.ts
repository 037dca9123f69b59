// Emscripten's loader, which the build copies into the library.
declare module '#emscripten' {
  export default function createModule(settings: object): void;
}
