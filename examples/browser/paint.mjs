// What each thread runs. Some rows cost far more than others, so a thread takes one at a time.
const VIEW = { x: -0.7453, y: 0.1127, width: 0.012 };
const MOST_STEPS = 5000;

/** How soon a point escapes from the set, as a fraction of steps, or Infinity if it stays. */
function escapeTime(cx, cy) {
  let [x, y] = [0, 0];
  for (let step = 0; step < MOST_STEPS; step++) {
    const size = x * x + y * y;
    if (size > 256) return step - Math.log2(Math.log2(size));
    const nextX = x * x - y * y + cx;
    y = 2 * x * y + cy;
    x = nextX;
  }
  return Infinity;
}

function colour(time) {
  if (time === Infinity) return [0, 0, 0, 255];
  const wave = (phase) => 128 + 127 * Math.cos(3 * Math.log(time) + phase);
  return [wave(0), wave(0.6), wave(1.2), 255];
}

export default function paint({ width, height, nextRow, rows }) {
  const scale = VIEW.width / width;
  for (;;) {
    const y = Atomics.add(nextRow, 0, 1);
    if (y >= height) return;
    const pixels = new Uint8ClampedArray(4 * width);
    for (let x = 0; x < width; x++) {
      const time = escapeTime(VIEW.x + (x - width / 2) * scale, VIEW.y + (y - height / 2) * scale);
      pixels.set(colour(time), 4 * x);
    }
    // This blocks while the page is behind, and is where a cancelled thread ends.
    rows.send({ y, pixels });
  }
}
