/** Searches and filters in the browser. Without it, the page shows every row. */
export const SCRIPT = `
const [search, differences, shown, nothing] = ['search', 'differences', 'shown', 'nothing']
  .map((id) => document.getElementById(id));
const rows = [...document.querySelectorAll('.row')].map((row) => ({
  row,
  tile: document.querySelector('.tile[href="#' + row.id + '"]'),
  text: [...row.querySelectorAll('.find')].map((part) => part.textContent).join(' ').toLowerCase(),
}));

function update() {
  const words = search.value.toLowerCase().split(/\\s+/);
  for (const { row, tile, text } of rows) {
    const isWanted = !differences.checked || row.classList.contains('different');
    row.hidden = tile.hidden = !(isWanted && words.every((word) => text.includes(word)));
  }
  for (const group of document.querySelectorAll('.group'))
    group.hidden = !group.querySelector('.row:not([hidden]), .tile:not([hidden])');
  const count = rows.filter(({ row }) => !row.hidden).length;
  shown.textContent = count + ' of ' + rows.length + ' shown';
  nothing.hidden = count > 0;
}

// On a phone the matrix is one long column, which would bury the rows.
document.getElementById('matrix').open = !matchMedia('(max-width: 44rem)').matches;
search.addEventListener('input', update);
differences.addEventListener('change', update);
addEventListener('pageshow', update);
update();
`;
