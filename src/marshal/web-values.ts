// URL, URLSearchParams and Headers, which cloning empties or refuses, travel as text.
import { values } from '#host/values.js';
import type { Traits } from './instances.js';

const { URL, URLSearchParams } = values;

/** Gives nothing for any other object, or for one that only inherits from these classes. */
export function webText(value: object, { builtIn }: Traits): string | undefined {
  try {
    switch (builtIn?.name) {
      case 'URL':
        return URL.prototype.toString.call(value);
      case 'URLSearchParams':
        return URLSearchParams.prototype.toString.call(value);
      case 'Headers':
        return JSON.stringify([...(builtIn.prototype as Headers).entries.call(value)]);
    }
  } catch {
    // The method has checked the brand.
  }
  return undefined;
}

export function webValue(name: string, text: string): object {
  if (name === 'Headers') return new Headers(JSON.parse(text));
  return name === 'URL' ? new URL(text) : new URLSearchParams(text);
}
