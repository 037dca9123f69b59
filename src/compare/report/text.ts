// Text that is safe for a terminal, and fits it.

/** Control characters, and the invisible ones that reorder or break a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

export const escapeUnit = (unit: string): string =>
  `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

export const neutralise = (text: string): string => text.replace(UNSAFE, escapeUnit);

export const WIDTH = 80;

const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\u{20000}-\u{3ffff}]/gu;

/** How many columns a terminal gives the text, at most. */
export const widthOf = (text: string): number => [...text].length + (text.match(WIDE)?.length ?? 0);

export const pad = (text: string, width: number): string =>
  text + ' '.repeat(Math.max(0, width - widthOf(text)));

function split(word: string, width: number): string[] {
  if (widthOf(word) <= width) return [word];
  const pieces = [''];
  for (const character of word) {
    if (widthOf(pieces.at(-1) + character) > width) pieces.push('');
    pieces[pieces.length - 1] += character;
  }
  return pieces;
}

/** Neutralises the text, and cuts it short with an ellipsis if it is too wide. */
export function clip(text: string, width: number): string {
  const safe = neutralise(text);
  return widthOf(safe) <= width ? safe : `${split(safe, width - 1)[0]}…`;
}

/** Neutralises the text and breaks it at spaces, or inside a word that is too long for a line. */
export function wrap(text: string, width: number): string[] {
  const words = neutralise(text).match(/[^ ]+/g) ?? [];
  const lines: string[] = [];
  for (const piece of words.flatMap((word) => split(word, width))) {
    const last = lines.at(-1);
    if (last === undefined || widthOf(`${last} ${piece}`) > width) lines.push(piece);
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

/** The text over as many lines as it needs, each indented as far as `lead` reaches. */
export function paragraph(paint: Paint, style: Style, text: string, lead = ''): string[] {
  return wrap(text, WIDTH - lead.length).map((line, index) =>
    paint(style, (index ? ' '.repeat(lead.length) : lead) + line),
  );
}
