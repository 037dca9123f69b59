// The report as one page, which loads nothing else.
import { createHash } from 'node:crypto';
import { DANGERS } from '../causes/cause.js';
import type { Finding } from '../causes/findings.js';
import {
  agreementOf,
  type Cell,
  type Comparison,
  cellOf,
  isProgram,
  type Row,
  sidesOf,
} from '../comparison.js';
import type { ProgramFinding } from '../model/finding.js';
import type { Side } from '../model/verdict.js';
import { html, Markup } from './markup.js';
import { SCRIPT } from './page-script.js';
import { STYLE } from './page-style.js';
import {
  allowedPhrases,
  CHOICE_NOTE,
  cellPhrase,
  counted,
  DANGER_HEADINGS,
  failurePhrases,
  GUARD_NOTE,
  hasVerdicts,
  LIBRARY_NOTE,
  libraryPhrase,
  markOf,
  portingPhrase,
  sidesPhrase,
  summaryPhrases,
  TALLIES,
  TOUCHING_HEADING,
  talliedSides,
  versionPhrases,
} from './phrases.js';
import {
  diffsOf,
  endingPhrase,
  flagsAdvice,
  measuredPhrase,
  sameFilesPhrase,
  stdoutOf,
  variedPhrase,
} from './program.js';

export interface PageOptions {
  /** In the order of the comparison's rows. */
  readonly sources: readonly string[];
  /** Opens with the differences filter on. */
  readonly differences?: boolean;
}

interface Entry {
  readonly row: Row;
  readonly anchor: string;
  readonly source: string;
}

interface Group {
  readonly name: string;
  readonly anchor: string;
  readonly entries: readonly Entry[];
}

const BROWSER_NOTE = 'wasm in the browser differs from wasm on Node';
const TITLE = 'POSIX threads: native and wasm';

const hashOf = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
const POLICY = `default-src 'none'; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}`;

const toneOf = ({ verdict, status }: Cell) => verdict ?? status;
const tag = (tone: string) => html`<span class="tag ${tone}">${tone}</span>`;
const note = (name: string, meaning: string) =>
  html` <span class="tag note" title="${meaning}">${name}</span>`;

/** A function's text starts in mid-line, so its other lines keep the indentation of their file. */
function dedent(source: string): string {
  const [first, ...rest] = source.split(/\r?\n/);
  const margins = rest.filter((line) => line.trim()).map((line) => line.search(/\S/));
  const margin = margins.reduce((least, next) => Math.min(least, next), margins[0]);
  return [first, ...rest.map((line) => line.slice(margin))].join('\n');
}

function groupsOf({ scenarios }: Comparison, sources: readonly string[]): Group[] {
  const entries = scenarios.map((row, at) => ({ row, anchor: `row-${at}`, source: sources[at] }));
  return [...new Set(scenarios.map((row) => row.interface))].sort().map((name, index) => ({
    name,
    anchor: `interface-${index}`,
    entries: entries.filter(({ row }) => row.interface === name),
  }));
}

function header(comparison: Comparison): Markup {
  const { summary, versions } = comparison;
  const counts = (side: Side) =>
    html`<tr><th>${side}</th>${TALLIES.map((kind) => html`<td>${summary.host[side]?.[kind]}</td>`)}</tr>`;
  const tallies = html`<table>
<thead><tr><td></td>${TALLIES.map((kind) => html`<th>${tag(kind)}</th>`)}</tr></thead>
<tbody>${talliedSides(comparison).map(counts)}</tbody></table>`;
  return html`<header>
<div><h1>${TITLE}</h1>${summaryPhrases(comparison).map((phrase) => html`<p class="headline">${phrase}</p>`)}
${versionPhrases(versions).map((phrase) => html`<p class="soft">${phrase}</p>`)}</div>
${hasVerdicts(comparison) && tallies}
${failurePhrases(comparison).map((failure) => html`<p class="failure">${failure}</p>`)}
</header>`;
}

function causeList({ causes, scenarios }: Comparison): Markup | false {
  const noun = scenarios.some(isProgram) ? 'program' : 'scenario';
  const link = (id: string) =>
    html`<a href="#row-${scenarios.findIndex((row) => row.id === id)}">${id}</a> `;
  const item = (finding: Finding) =>
    html`<li><b>${finding.title}</b><p>${sidesPhrase(finding)}</p><p class="soft">${prose(finding.advice)}</p>
<details><summary class="soft">${counted(finding.scenarios.length, noun)}</summary>${finding.scenarios.map(link)}</details></li>\n`;
  const groups = DANGERS.map((danger) => {
    const items = causes.filter((finding) => finding.danger === danger).map(item);
    return items.length > 0 && html`<h3>${DANGER_HEADINGS[danger]}</h3><ul>${items}</ul>`;
  });
  const heading = noun === 'program' && html`<p>${TOUCHING_HEADING}</p>`;
  return causes.length > 0 && html`<section id="causes">${heading}${groups}</section>`;
}

function tile({ row, anchor }: Entry): Markup {
  const tones = sidesOf(row).map((side) => `${side} ${toneOf(cellOf(row, side))}`);
  const label = `${row.id}: ${row.library ? 'answered by the library' : agreementOf(row)}; ${tones.join(', ')}`;
  const halves = sidesOf(row).map((side) => html`<i class="${toneOf(cellOf(row, side))}"></i>`);
  return html`<a class="tile${row.library && ' library'}" href="#${anchor}" title="${label}" aria-label="${label}">${halves}<b>${markOf(row)}</b></a>`;
}

const matrixLine = ({ name, anchor, entries }: Group): Markup =>
  html`<div class="group"><a class="name" href="#${anchor}">${name}</a><span class="tiles">${entries.map(tile)}</span></div>\n`;

function resultCell(row: Row, side: Side, comparison: Comparison): Markup {
  const state = cellOf(row, side);
  const phrase = isProgram(row)
    ? `${endingPhrase(state)}\n${stdoutOf(state) ?? ''}`
    : cellPhrase(row, side, comparison);
  return html`<div class="state find" data-label="${side}"><span class="outcome">${phrase}</span> ${tag(toneOf(state))}${state.guarded && note('guard', GUARD_NOTE)}${!!state.library && note('library', LIBRARY_NOTE)}${state.measured && html`<p class="soft">${measuredPhrase(state)}</p>`}</div>`;
}

// A browser would break a line after the dash of a flag.
const prose = (text: string): Markup =>
  html`${text.split(/(?<=^|\s)(--?[a-zA-Z][\w=-]*)/).map((part, index) => (index % 2 ? html`<code class="flag">${part}</code>` : part))}`;

const DIFF_CLASSES = { '-': 'removed', '+': 'added', ' ': 'kept', '…': 'soft' };

function findingItem({ id, side, text, details }: ProgramFinding): Markup {
  const items = details.map(
    ({ text, source }) => html`<li>${text}${!!source && html`<pre>${source}</pre>`}</li>`,
  );
  return html`<div class="finding find"><p><span class="tag ${id.startsWith('needs') ? 'unsupported' : 'violates'}">${id}</span> <b>${side}</b> ${prose(text)}</p>${items.length > 0 && html`<ul>${items}</ul>`}</div>`;
}

function programDetails(row: Row): Markup {
  const diffs = diffsOf(row).map(({ heading, lines }) => {
    const text = lines.map(
      ({ mark, text }) => html`<span class="${DIFF_CLASSES[mark]}">${mark} ${text}\n</span>`,
    );
    return html`<p class="porting">${heading}</p>${text.length > 0 && html`<pre class="diff">${text}</pre>`}`;
  });
  const advice = flagsAdvice(row);
  const commands = Object.values(row.commands ?? {}).filter(Boolean);
  return html`${row.findings?.map(findingItem)}${diffs}
${[sameFilesPhrase(row), variedPhrase(row)].map((phrase) => !!phrase && html`<p class="porting soft">${phrase}</p>`)}
${advice && html`<p class="porting"><b>${advice.heading}</b> ${prose(advice.flags)}</p>`}
<details><summary class="soft">Commands</summary><pre>${prose(commands.join('\n'))}</pre></details>`;
}

function scenario({ row, anchor, source }: Entry, comparison: Comparison): Markup {
  const allowed = html`<div class="state find" data-label="POSIX allows"><span class="outcome">${allowedPhrases(row).join('\n')}</span></div>`;
  const cited = row.assertions?.length
    ? html`<p class="soft">Open POSIX Test Suite assertions: ${row.assertions.join(', ')}</p>`
    : undefined;
  return html`<article class="row ${row.browserDiffers ? 'different' : agreementOf(row)}" id="${anchor}"><div class="columns">
<div class="find"><a class="id" href="#${anchor}">${markOf(row)} ${row.id}</a>${row.implementationDefined && note('implementation-defined', CHOICE_NOTE)}${row.browserDiffers && note('browser', BROWSER_NOTE)} <p>${row.clause}</p></div>
${row.allows && allowed}${sidesOf(row).map((side) => resultCell(row, side, comparison))}</div>
${isProgram(row) && programDetails(row)}
${libraryPhrase(row) && html`<p class="porting find"><b>Library:</b> ${libraryPhrase(row)}</p>`}
${portingPhrase(row) && html`<p class="porting find"><b>Porting:</b> ${prose(row.porting ?? '')}</p>`}
${!!source && html`<details><summary class="soft">Source</summary>${cited}<pre>${row.language ? source : dedent(source)}</pre></details>`}</article>\n`;
}

function section({ name, anchor, entries }: Group, comparison: Comparison): Markup {
  const { row } = entries[0];
  const columns = [...(row.allows ? ['POSIX allows'] : []), ...sidesOf(row)];
  return html`<section class="group">
<div class="columns heading" id="${anchor}"><h2>${name}</h2>${columns.map((column) => html`<span class="soft">${column}</span>`)}</div>
${entries.map((entry) => scenario(entry, comparison))}</section>\n`;
}

export function htmlReport(comparison: Comparison, { sources, differences }: PageOptions): string {
  const groups = groupsOf(comparison, sources);
  // A program's own result comes before the causes that might touch it.
  const onlyPrograms = comparison.scenarios.every(isProgram);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<title>${TITLE}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
${header(comparison)}
${!onlyPrograms && causeList(comparison)}
<div class="controls" role="search">
<input id="search" type="search" aria-label="Search" placeholder="Search names, clauses and outcomes">
<label><input id="differences" type="checkbox"${differences && html` checked`}> Differences only</label>
<span id="shown" class="soft" role="status"></span>
</div>
<details id="matrix"${!onlyPrograms && html` open`}><summary>Matrix by interface</summary>
<p class="soft">One tile for each scenario: native above, wasm below${comparison.summary.browser && ', and then the browser'}. <b>≠</b> differs. <b>~</b> ${CHOICE_NOTE}.${note('guard', GUARD_NOTE)} marks ${GUARD_NOTE}, and${note('library', LIBRARY_NOTE)} ${LIBRARY_NOTE}. Such tiles are pale.</p>
<div class="matrix">${groups.map(matrixLine)}</div>
</details>
<main>
${groups.map((group) => section(group, comparison))}
<p id="nothing" class="soft" hidden>No scenario matches.</p>
</main>
${onlyPrograms && causeList(comparison)}
<script>${new Markup(SCRIPT)}</script>
</body>
</html>
`.text;
}
