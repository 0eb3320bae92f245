// A grid of the objective as bands of colour, and the scale that says what each band means.

import { html, svg } from "./dom.js";
import { rough } from "./numbers.js";

const BANDS = 14;
const SMOOTHING = 4;
const [BEST, WORST, BARRED] = [[12, 62, 122], [240, 247, 253], [200, 198, 194]];

const colourOf = (band, count) => BEST.map((part, index) => part + ((WORST[index] - part) * band) / Math.max(count - 1, 1));

// The edges of the bands, best first. Bands hold set shares of the samples, narrowing toward the
// optimum, so any scale shows well.
export function levelsOf({ values, excluded, maximizing }) {
  const barred = excluded.flat();
  const sorted = Float64Array.from(values.flat().filter((value, index) => value !== null && !barred[index])).sort();
  if (maximizing) sorted.reverse();
  const at = (band) => sorted[Math.round((band / BANDS) ** 2 * (sorted.length - 1))];
  return sorted.length ? [...new Set(Array.from({ length: BANDS + 1 }, (_, band) => at(band)))] : [];
}

export function contourImage({ values, excluded, maximizing }, levels) {
  const [sign, inner] = [maximizing ? -1 : 1, levels.slice(1, -1)];
  const colours = Array.from({ length: inner.length + 1 }, (_, band) => [...colourOf(band, inner.length + 1), 255]);
  const size = values.length * SMOOTHING;
  const image = new ImageData(size, size);
  const between = (pixel) => {
    const place = Math.min(Math.max((pixel + 0.5) / SMOOTHING - 0.5, 0), values.length - 1.001);
    return [Math.floor(place), place % 1];
  };
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const [[i, up], [j, across]] = [between(size - 1 - row), between(column)];
      const along = (line) => (1 - across) * (line[j] ?? NaN) + across * (line[j + 1] ?? NaN);
      const at = (grid) => (1 - up) * along(grid[i]) + up * along(grid[i + 1]);
      const value = at(values);
      let band = 0;
      while (sign * inner[band] < sign * value) band++;
      image.data.set(Number.isNaN(value) || at(excluded) > 0.5 ? [...BARRED, 255] : colours[band], 4 * (row * size + column));
    }
  }
  const canvas = html("canvas", { width: size, height: size });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

// It lies under the plot's frame.
export function colourScale(levels, width, frame) {
  if (levels.length < 2) return null;
  const [count, step] = [levels.length - 1, frame.width / (levels.length - 1)];
  const labelsWith = (digits) => {
    const texts = levels.map((level) => rough(level, digits));
    const stride = Math.ceil((11 * Math.max(...texts.map((text) => text.length)) + 12) / step);
    return [...texts.entries()].filter(([edge]) => edge % count === 0 || (edge % stride === 0 && edge + stride <= count));
  };
  const areDistinct = (labels) => new Set(labels.map(([, text]) => text)).size === labels.length;
  const labels = [3, 5, 8, 12].map(labelsWith).find(areDistinct) ?? labelsWith(16);
  return svg(
    "svg", { class: "colour-scale", viewBox: `0 0 ${width} 40`, role: "img", "aria-label": "The objective's value for each colour" },
    levels.slice(1).map((_, band) => svg("rect", { x: frame.x + band * step, y: 6, width: step + 0.5, height: 12, fill: `rgb(${colourOf(band, count)})` })),
    labels.map(([edge, text]) => [
      svg("line", { class: "thin", x1: frame.x + edge * step, x2: frame.x + edge * step, y1: 6, y2: 22 }),
      svg("text", { x: frame.x + edge * step, y: 35, "text-anchor": edge === count ? "end" : edge ? "middle" : "start" }, text),
    ]),
  );
}
