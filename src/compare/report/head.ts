import type { Comparison } from '../comparison.js';
import { failurePhrases, summaryPhrases, versionPhrases } from './phrases.js';
import { type Paint, paragraph } from './text.js';

export const countLines = (paint: Paint, comparison: Comparison): string[] =>
  summaryPhrases(comparison).flatMap((phrase) => paragraph(paint, 'bold', phrase));

/** The top of every terminal report: the counts, and which versions they describe. */
export const headLines = (paint: Paint, comparison: Comparison): string[] => [
  ...countLines(paint, comparison),
  ...versionPhrases(comparison.versions).flatMap((phrase) => paragraph(paint, 'plain', phrase)),
  ...failurePhrases(comparison)
    .flatMap((failure) => failure.split('\n'))
    .flatMap((failure) => paragraph(paint, 'red', failure)),
];
