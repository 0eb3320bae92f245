// The objective along one or two variables, with the result's boxes on it.

import { chart, extent, padded } from "./chart.js";
import { choice, html, show, svg } from "./dom.js";
import { whole } from "./numbers.js";
import { get } from "./server.js";

const MOST_BOXES = 3000;
const MOST_RINGS = 300;
const MOST_CHOICES = 500;
const BANDS = 14;
const SMOOTHING = 4;
const [BEST, WORST, BARRED] = [[12, 62, 122], [240, 247, 253], [200, 198, 194]];

const endsOf = ({ lower, upper }) => [lower ?? -Infinity, upper ?? Infinity];

// Bands hold set shares of the samples, narrowing toward the optimum, so any scale shows well.
function contourImage({ values, infeasible, maximizing }) {
  const sign = maximizing ? -1 : 1;
  const barred = infeasible.flat();
  const counts = (value, index) => value !== null && !barred[index];
  const sorted = Float64Array.from(values.flat().filter(counts), (value) => sign * value).sort();
  const levels = Array.from({ length: BANDS - 1 }, (_, band) => sorted[Math.floor(((band + 1) / BANDS) ** 2 * sorted.length)]);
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
      const value = sign * at(values);
      const share = levels.filter((level) => level < value).length / (BANDS - 1);
      const colour = BEST.map((part, index) => part + (WORST[index] - part) * share);
      const veil = Number.isNaN(value) ? 1 : at(infeasible) > 0.5 ? 1 : 0;
      image.data.set([...colour.map((part, index) => part + (BARRED[index] - part) * veil), 255], 4 * (row * size + column));
    }
  }
  const canvas = html("canvas", { width: size, height: size });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

const rectangle = (plot, [left, right], [bottom, top]) =>
  `${plot.through([[left, bottom], [right, bottom], [right, top], [left, top]])}Z`;

function drawCurve(plot, { x, values: [values], infeasible: [infeasible] }, levels) {
  const edge = (index) => x.lower + ((x.upper - x.lower) * index) / values.length;
  const barred = values.map((value, index) =>
    infeasible[index] || value === null ? rectangle(plot, [edge(index), edge(index + 1)], levels) : "");
  plot.draw(
    svg("path", { class: "barred", d: barred.join("") }),
    svg("path", { class: "line", d: plot.through(values.map((value, index) => (value === null ? null : [edge(index + 0.5), value]))) }),
  );
}

// A pole would flatten everything else.
function levelsOf({ values: [values] }, best) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  if (!sorted.length) return padded([best ?? 0, best ?? 0]);
  const [low, high] = [0.1, 0.9].map((share) => sorted[Math.floor(share * sorted.length)]);
  const reach = 2 * (high - low) || Infinity;
  return padded(extent([Math.max(sorted[0], low - reach), Math.min(sorted.at(-1), high + reach), best ?? low]));
}

function picture(landscape, result, boxes, width) {
  const { x, y } = landscape;
  const up = y ? { title: y.name, range: endsOf(y) } : { title: "objective", range: levelsOf(landscape, result.value) };
  const height = y ? Math.min(0.9 * width, 440) : 280;
  const plot = chart("The objective, with the result marked", width, height, { title: x.name, range: endsOf(x) }, up);
  if (y) plot.draw(svg("image", { ...plot.frame, preserveAspectRatio: "none", href: contourImage(landscape) }));
  else drawCurve(plot, landscape, up.range);

  const sides = (box) => [endsOf(box[x.name]), y ? endsOf(box[y.name]) : up.range];
  plot.draw(svg("path", { class: "boxes", d: boxes.map((box) => rectangle(plot, ...sides(box))).join("") }));
  const isTiny = (box) => sides(box).slice(0, y ? 2 : 1).every(([lower, upper], axis) =>
    Math.abs([plot.x, plot.y][axis](upper) - [plot.x, plot.y][axis](lower)) < 14);
  const middle = (box) => Object.fromEntries([x, y].filter(Boolean).map(({ name }) => [name, (box[name].lower + box[name].upper) / 2]));
  const tiny = result.minimizers.slice(0, MOST_RINGS).map((each) => each.box).filter(isTiny);
  const points = result.boxes_resolved || !result.point ? tiny.map(middle) : [result.point];
  for (const point of points) {
    const [cx, cy] = [plot.x(point[x.name]), plot.y(y ? point[y.name] : result.value)];
    const { x: left, y: top, width: wide, height: tall } = plot.frame;
    if (cx > left - 2 && cx < left + wide + 2 && cy > top - 2 && cy < top + tall + 2) {
      plot.element.append(svg("circle", { class: "ring", cx, cy, r: 10 }));
    }
  }
  return plot.element;
}

function captionOf(landscape, result, isEveryBox) {
  const isBarred = landscape.infeasible.flat().includes(true) || landscape.values.flat().includes(null);
  const drawn = isEveryBox ? `the result's ${result.box_count === 1 ? "box" : `${whole(result.box_count)} boxes`}` : "the hulls of the result's boxes";
  return [
    landscape.y && "Darker is better.",
    isBarred && "Grey is infeasible.",
    result.box_count > 0 && `Orange is ${drawn}.`,
    result.point && (result.boxes_resolved ? "A ring marks what is too small to see." : "The ring is the best point."),
    landscape.variables.length > (landscape.y ? 2 : 1) && "The other variables are as at the best point, or in a mixture, in the same ratios.",
  ].filter(Boolean).join(" ");
}

// Returns the figure, and a function that zooms to a box.
export function drawLandscape(path, result, width, signal) {
  const [controls, canvas, caption] = [html("div", { class: "row" }), html("div"), html("figcaption", {}, "Drawing…")];
  const element = html("figure", { id: "landscape" }, controls, canvas, caption);
  const zoomOut = html("button", { hidden: "", click: () => refresh({ x: view.x, y: view.y }) }, "Zoom out");
  const hulls = result.minimizers.map((each) => each.box);
  let [view, boxes, turns] = [{}, null, 0];

  function offerAxes({ variables }) {
    const options = variables.slice(0, MOST_CHOICES).map((name) => [name, name]);
    const pick = () => {
      const [x, y] = [...controls.querySelectorAll("select")].map((select) => select.value);
      refresh({ x, y: y === x ? "" : y });
    };
    const axes = [choice("Across", options, view.x, pick), choice("Up", [["", "the objective"], ...options], view.y ?? "", pick)];
    show(controls, variables.length > 2 && axes, zoomOut);
  }

  async function refresh(wanted) {
    const turn = ++turns;
    try {
      const query = new URLSearchParams(Object.entries(wanted).filter(([, value]) => value || value === 0));
      const landscape = await get(`${path}/landscape?${query}`, signal);
      const isFew = result.box_count > 0 && result.box_count <= MOST_BOXES;
      boxes ??= isFew ? await get(`${path}/boxes?limit=${MOST_BOXES}`, signal) : { next: "all" };
      if (turn !== turns) return;
      view = { x: landscape.x.name, y: landscape.y?.name };
      if (!controls.children.length) offerAxes(landscape);
      zoomOut.hidden = !("x_lower" in wanted);
      show(canvas, picture(landscape, result, boxes.next ? hulls : boxes.items, width));
      show(caption, captionOf(landscape, result, !boxes.next));
    } catch (error) {
      show(caption, `There is no picture: ${error.message}`);
    }
  }

  function zoomTo(box) {
    const wanted = { ...view };
    for (const axis of ["x", "y"].filter((each) => view[each])) {
      const { lower, upper } = box[view[axis]];
      if (lower === null || upper === null) continue;
      const room = Math.max(upper - lower, 1e-6 * Math.max(Math.abs(lower), 1));
      Object.assign(wanted, { [`${axis}_lower`]: lower - room, [`${axis}_upper`]: upper + room });
    }
    element.scrollIntoView({ block: "nearest" });
    refresh(wanted);
  }

  refresh({});
  return { element, zoomTo };
}
