// The objective along one or two variables, with the result's boxes on it.

import { chart, extent, padded, paddedLog } from "./chart.js";
import { colourScale, contourImage, levelsOf } from "./contours.js";
import { svg } from "./dom.js";
import { endsOf, whole } from "./numbers.js";
import { get } from "./server.js";
import { axisOf, drawCurves, gridFrom, viewer } from "./viewer.js";

const MOST_BOXES = 3000;
const MOST_RINGS = 300;

// The axis that goes up beside a single variable. A pole would flatten everything else.
export function valueAxis(title, { values: [values] }, best, wantsLog) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  if (!sorted.length) return { title, range: padded([best ?? 0, best ?? 0]) };
  if (wantsLog && sorted[0] > 0) return { title, range: paddedLog(extent([sorted[0], sorted.at(-1), best > 0 ? best : sorted[0]])), isLog: true };
  const [low, high] = [0.1, 0.9].map((share) => sorted[Math.floor(share * sorted.length)]);
  const reach = 2 * (high - low) || Infinity;
  return { title, range: padded(extent([Math.max(sorted[0], low - reach), Math.min(sorted.at(-1), high + reach), best ?? low])) };
}

export function drawValues(plot, grid, levels) {
  const [[values], [excluded], { range: [lower, upper], isLog }] = [grid.values, grid.excluded, axisOf(grid, "x")];
  const edge = (index) => (isLog ? lower * (upper / lower) ** (index / values.length) : lower + ((upper - lower) * index) / values.length);
  const barred = values.map((value, index) => (excluded[index] || value === null ? plot.rectangle([edge(index), edge(index + 1)], levels) : ""));
  plot.draw(
    svg("path", { class: "barred", d: barred.join("") }),
    svg("path", { class: "line", d: plot.through(values.map((value, index) => (value === null ? null : [edge(index + 0.5), value]))) }),
  );
}

function markResult(plot, { x, y }, levels, result, boxes) {
  const sides = (box) => [endsOf(box[x.name]), y ? endsOf(box[y.name]) : levels];
  plot.draw(svg("path", { class: "boxes", d: boxes.map((box) => plot.rectangle(...sides(box))).join("") }));
  const isTiny = (box) => sides(box).slice(0, y ? 2 : 1).every(([lower, upper], axis) =>
    Math.abs([plot.x, plot.y][axis](upper) - [plot.x, plot.y][axis](lower)) < 14);
  const middle = (box) => Object.fromEntries([x, y].filter(Boolean).map(({ name }) => [name, (box[name].lower + box[name].upper) / 2]));
  const tiny = result.minimizers.slice(0, MOST_RINGS).map((each) => each.box).filter(isTiny);
  const points = result.boxes_resolved || !result.point ? tiny.map(middle) : [result.point];
  for (const point of points) plot.ring([point[x.name], y ? point[y.name] : result.value]);
}

function picture(grid, wantsLog, result, boxes, width) {
  const up = grid.y ? axisOf(grid, "y") : valueAxis("objective", grid, result.stopped_by === "unbounded" ? null : result.value, wantsLog);
  const height = grid.y ? Math.min(0.9 * width, 440) : 280;
  const plot = chart("The objective, with the result marked", width, height, axisOf(grid, "x"), up);
  const levels = grid.y ? levelsOf(grid) : [];
  if (grid.y) plot.draw(svg("image", { ...plot.frame, preserveAspectRatio: "none", href: contourImage(grid, levels) }));
  else drawValues(plot, grid, up.range);
  const legend = drawCurves(plot, grid, up.range, Boolean(grid.y));
  markResult(plot, grid, up.range, result, boxes);
  return [plot.element, colourScale(levels, width, plot.frame), legend];
}

function captionOf(grid, result, isEveryBox) {
  const isBarred = grid.excluded.flat().includes(true) || grid.values.flat().includes(null);
  const drawn = isEveryBox ? `the result's ${result.box_count === 1 ? "box" : `${whole(result.box_count)} boxes`}` : "the hulls of the result's boxes";
  const hasOthers = grid.variables.length > (grid.y ? 2 : 1);
  return [
    grid.y && "Darker is better.",
    grid.curves.length > 0 && (grid.curves.length > 1 ? "Each equality holds only on its line." : "The equality holds only on the line."),
    isBarred && "Grey is infeasible.",
    result.box_count > 0 && `Orange is ${drawn}.`,
    result.point && (result.boxes_resolved ? "A ring marks what is too small to see." : "The ring is the best point."),
    hasOthers && `The other variables stay ${result.point ? "as at the best point" : "in the middle of their ranges"}.`,
    grid.is_mixture && "The mixture's other parts share the rest in the same ratios.",
  ];
}

export function drawLandscape(title, result, { path, width, signal }) {
  let boxes;
  async function paint(grid, wantsLog) {
    const isFew = result.box_count > 0 && result.box_count <= MOST_BOXES;
    boxes ??= isFew ? await get(`${path}/boxes?limit=${MOST_BOXES}`, signal) : { next: "all" };
    const drawn = boxes.next ? result.minimizers.map((each) => each.box) : boxes.items;
    return [picture(grid, wantsLog, result, drawn, width), captionOf(grid, result, !boxes.next)];
  }
  return viewer({ id: "landscape", title, alone: "the objective", sample: gridFrom(`${path}/landscape`, signal), paint });
}
