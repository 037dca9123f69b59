// The page starts the threads, and shows each row as it arrives. It never blocks.
import { load } from 'posix-threads';

const { Thread, Channel } = await load();
const paint = { module: new URL('paint.mjs', import.meta.url) };
const ui = Object.fromEntries([...document.querySelectorAll('[id]')].map((e) => [e.id, e]));
const { width, height } = ui.picture;
const context = ui.picture.getContext('2d');

async function drawPicture(threadCount, signal) {
  const rows = new Channel({ capacity: 32 });
  const job = { width, height, rows, nextRow: new Int32Array(new SharedArrayBuffer(4)) };
  const threads = Array.from({ length: threadCount }, () => Thread.spawn(paint, job, { signal }));
  Promise.all(threads.map((thread) => thread.finished)).then(() => rows.close());
  for await (const { y, pixels } of rows) {
    context.putImageData(new ImageData(pixels, width), 0, y);
    ui.progress.value++;
  }
  await Thread.joinAll(threads); // throws if one failed or was cancelled
}

function showBusy(isBusy, status) {
  ui.draw.disabled = isBusy;
  ui.cancel.disabled = !isBusy;
  ui.status.value = status;
}

ui.draw.onclick = async () => {
  const controller = new AbortController();
  ui.cancel.onclick = () => controller.abort();
  context.clearRect(0, 0, width, height);
  Object.assign(ui.progress, { value: 0, max: height });
  showBusy(true, 'Drawing…');
  const began = performance.now();
  try {
    await drawPicture(Number(ui.threads.value), controller.signal);
    showBusy(false, `Drawn in ${Math.round(performance.now() - began)} ms`);
  } catch (error) {
    showBusy(false, error.code === 'ECANCELED' ? 'Cancelled' : String(error));
  }
};
ui.draw.onclick();
