import { escapeUnit } from './text.js';

/** Pure ASCII, so that it cannot control a terminal, and survives any shell's code page. */
export const jsonReport = (report: object): string =>
  `${JSON.stringify(report, null, 2).replace(/[^\n -~]/g, escapeUnit)}\n`;
