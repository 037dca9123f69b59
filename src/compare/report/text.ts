// Text that is safe for a terminal, and fits it.

/** Control characters, and the invisible ones that reorder or break a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

export const neutralise = (text: string): string =>
  text.replace(UNSAFE, (unsafe) => `\\u${unsafe.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Neutralises the text and breaks it at spaces, or inside a word that is too long for a line. */
export function wrap(text: string, width: number): string[] {
  const pieces = neutralise(text).match(new RegExp(`[^ ]{1,${width}}`, 'gu')) ?? [];
  const lines: string[] = [];
  for (const piece of pieces) {
    const last = lines.at(-1);
    if (last === undefined || last.length + 1 + piece.length > width) lines.push(piece);
    else lines[lines.length - 1] = `${last} ${piece}`;
  }
  return lines;
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, plain: 0 };
export type Style = keyof typeof STYLES;
export type Paint = (style: Style, text: string) => string;

export const painter =
  (colour: boolean): Paint =>
  (style, text) =>
    colour && style !== 'plain' ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
