export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f5f6f8; --line: #dcdfe4; --ink: #1b1f24; --soft: #59626d; --accent: #0b5fd0;
  --conforms: #8fd3a5; --unsupported: #f2c14e; --violates: #e5534b; --unspecified: #b4c4dc;
  --skipped: #e4e6ea; --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151a; --panel: #1b2027; --line: #323943; --ink: #e6e9ee; --soft: #9ba5b1; --accent: #79b4ff;
    --conforms: #2b6e45; --unsupported: #94700f; --violates: #d0362f; --unspecified: #44566f;
    --skipped: #292e36;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  max-width: 78rem; margin: 0 auto; padding: 1.5rem 1.25rem 4rem; background: var(--page);
  color: var(--ink); font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere;
}
h1, h2, p { margin: 0; }
h1 { font-size: 1.6rem; line-height: 1.25; }
a { color: inherit; text-decoration: none; }
a:hover { color: var(--accent); }
header { display: flex; flex-wrap: wrap; gap: 1rem 2rem; justify-content: space-between; align-items: center; }
.headline { margin: .25rem 0; font-size: 1.1rem; }
.soft { color: var(--soft); font-size: .87rem; }
.failure { width: 100%; padding: .5rem .75rem; border-left: 3px solid var(--violates); background: var(--panel); white-space: pre-wrap; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .2rem .3rem; text-align: right; }
tbody th { padding-left: 0; text-align: left; }
tbody tr { border-top: 1px solid var(--line); }

#causes { margin-top: 1rem; }
#causes h3 { margin: 1rem 0 .4rem; font-size: 1.05rem; }
#causes ul { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)); gap: .5rem; margin: 0; padding: 0; list-style: none; }
#causes li { padding: .5rem .75rem; border-radius: 6px; background: var(--panel); }
#causes a { display: block; font: .8rem/1.6 var(--mono); }

.controls {
  position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .4rem 1rem; align-items: center;
  margin: .75rem 0; padding: .6rem 0; border-bottom: 1px solid var(--line); background: var(--page);
}
#search {
  flex: 1 1 18rem; min-width: 0; padding: .4rem .6rem; border: 1px solid var(--line); border-radius: 6px;
  background: var(--panel); color: inherit; font: inherit;
}
#shown { margin-left: auto; }
#nothing { padding: 2rem 0; text-align: center; }

.conforms { --tone: var(--conforms); }
.unsupported { --tone: var(--unsupported); }
.violates, .threw, .hung, .crashed, .unbuildable { --tone: var(--violates); }
.unspecified, .returned { --tone: var(--unspecified); }
.skipped { --tone: var(--skipped); }
.tag {
  display: inline-block; padding: 0 .4rem; border-radius: 4px; background: var(--tone);
  font: 500 .75rem/1.6 system-ui, sans-serif; white-space: nowrap;
}
.tag.violates, .tag.threw, .tag.hung, .tag.crashed, .tag.unbuildable { background: #c62f28; color: #fff; }
.tag.note { background: none; box-shadow: inset 0 0 0 1px var(--soft); }

.matrix { margin: .6rem 0 1.5rem; columns: 21rem; column-gap: 2rem; }
.matrix .group {
  display: flex; gap: .5rem; justify-content: space-between; align-items: center; padding: 3px 0;
  border-bottom: 1px solid var(--line); break-inside: avoid;
}
.matrix .name { flex: none; max-width: 75%; font: .8rem var(--mono); }
.tiles { display: flex; flex-wrap: wrap; gap: 3px; justify-content: end; }
.tile { position: relative; display: grid; width: 18px; height: 20px; overflow: hidden; border-radius: 3px; }
.tile.library { opacity: .4; }
.tile i { background: var(--tone); }
.tile b { position: absolute; inset: 0; font: 700 15px/20px system-ui, sans-serif; text-align: center; }
.tile:hover, .tile:focus-visible { outline: 2px solid var(--accent); }

main .group { margin-top: 1.5rem; }
.columns { display: grid; grid-template-columns: minmax(0, 1.7fr); grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); gap: .4rem 1rem; }
.heading { padding: .35rem .75rem; border-radius: 6px 6px 0 0; background: var(--panel); align-items: baseline; }
h2 { font: 700 .95rem var(--mono); }
.row, .heading { border-left: 3px solid transparent; scroll-margin-top: 6rem; }
.row { padding: .6rem .75rem; border-bottom: 1px solid var(--line); }
.row.different { border-left-color: var(--accent); }
.row:target { background: var(--panel); }
.id { font: 600 .85rem var(--mono); }
.state { font: .83rem/1.6 var(--mono); }
.outcome { display: block; max-height: 12rem; overflow: auto; white-space: pre-wrap; }
.porting { margin-top: .4rem; }
.porting b { color: var(--accent); }
.flag { font: .87em var(--mono); white-space: nowrap; }
pre .flag { font: inherit; }
.finding { margin-top: .6rem; }
.finding ul { margin: .3rem 0 0; padding-left: 1.25rem; }
.finding pre { margin: .15rem 0 .4rem; padding: .3rem .75rem; }
.diff span { display: block; }
.diff .removed { background: color-mix(in srgb, var(--violates) 25%, transparent); }
.diff .added { background: color-mix(in srgb, var(--conforms) 45%, transparent); }
#matrix > summary { margin-bottom: .2rem; font-weight: 600; }
summary { width: fit-content; margin-top: .2rem; cursor: pointer; }
pre { margin: .4rem 0 0; padding: .75rem; overflow-x: auto; border: 1px solid var(--line); border-radius: 6px; background: var(--panel); font: .8rem/1.5 var(--mono); tab-size: 2; }

@media (max-width: 44rem) {
  body { padding: 1rem .75rem 3rem; }
  h1 { font-size: 1.3rem; }
  table { width: 100%; }
  th, td { padding: .2rem 1px; }
  th .tag { padding: 0 .2rem; font-size: .65rem; }
  tbody th { font-size: .8rem; }
  #search { font-size: 16px; }
  pre { white-space: pre-wrap; }
  .columns { grid-template-columns: minmax(0, 1fr); grid-auto-flow: row; }
  .heading span { display: none; }
  .state { position: relative; padding-left: 6.5rem; }
  .state::before { content: attr(data-label); position: absolute; left: 0; color: var(--soft); font-family: system-ui, sans-serif; }
}
`;
