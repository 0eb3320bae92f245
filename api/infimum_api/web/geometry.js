// Pictures of facility locations, and of the classes of a simplex study.

import { chart, extent, figure, padded } from "./chart.js";
import { html, svg } from "./dom.js";
import { whole } from "./numbers.js";

const MOST_SPOKES = 300;
const MOST_CLASSES = 2000;

export function drawLocations(result, request, width) {
  const points = result.points ?? [];
  const polygons = request.polygons && points.length ? [request.centre, ...request.polygons] : [];
  const everything = [result.centre, ...points, ...polygons.flat()];
  const height = Math.min(width, 460);
  const ranges = [0, 1].map((axis) => padded(extent(everything.map((point) => point[axis]))));
  // One unit is as long across as up.
  const pixels = [width - 52, height - 62];
  const unit = Math.max(...ranges.map(([lower, upper], axis) => (upper - lower) / pixels[axis]));
  const [across, up] = ranges.map(([lower, upper], axis) => [-1, 1].map((side) => (lower + upper + side * unit * pixels[axis]) / 2));
  const plot = chart("The chosen points", width, height, { title: "x", range: across }, { title: "y", range: up });
  const isFew = points.length <= MOST_SPOKES;
  plot.draw(
    svg("path", { class: "shape", d: polygons.map((outline) => `${plot.through(outline)}Z`).join("") }),
    isFew && svg("path", { class: "thin", d: points.map((point) => plot.through([result.centre, point])).join("") }),
    plot.dots(points, isFew ? 8 : 2.5),
    svg("circle", { class: "spot", cx: plot.x(result.centre[0]), cy: plot.y(result.centre[1]), r: 6 }),
  );
  const others = points.length ? "Blue is the point chosen in each polygon." : "The other points are too many to draw; the CSV has them.";
  return figure(null, `Orange is the central point. ${others}`, plot.element);
}

function sketch({ vertices, quality, count }) {
  const places = vertices.map(([x, y = 0, z = 0, w = 0]) => [x + 0.35 * z - 0.3 * w, y + 0.45 * z + 0.2 * w].map((value) => 72 * value));
  const edges = places.flatMap((from, index) => places.slice(index + 1).map((to) => `M${from}L${to}`));
  return html(
    "div", { class: "quiet" },
    svg("svg", { viewBox: "-52 -46 104 92", "aria-hidden": "true" }, svg("path", { class: "line", d: edges.join("") })),
    html("div", {}, html("strong", {}, quality.toFixed(4))),
    `× ${whole(count)}`,
  );
}

function stems(label, width, across, points) {
  const top = Math.floor(extent(points.map(([, count]) => Math.log10(count)))[1]) + 1;
  const plot = chart(label, width, 220, across, { title: "simplices", range: [0.5, 10 ** top], isLog: true });
  const d = points.map(([place, count]) => plot.through([[place, 0.1], [place, count]])).join("");
  plot.draw(svg("path", { class: "line", d }));
  return plot.element;
}

export function drawStudy({ classes, level_sizes: sizes }, width) {
  const half = width < 532 ? width : (width - 12) / 2;
  const drawn = classes.filter((each) => each.vertices);
  const stride = Math.ceil(classes.length / MOST_CLASSES);
  const qualities = classes.filter((_, index) => index % stride === 0).map((each) => [each.quality, each.count]);
  const title = drawn.length < classes.length ? `The ${drawn.length} largest classes` : "The classes";
  return [
    figure(title, "One member of each, with the class's quality and size. A regular simplex has a quality of 1.",
      html("div", { class: "sketches" }, drawn.map(sketch))),
    html(
      "div", { class: "pair" },
      stems("Simplices in each class", half, { title: "quality of the class", range: [0, 1.03] }, qualities),
      stems("Simplices at each level", half, { title: "level", range: [0, sizes.length + 1] }, sizes.map((size, index) => [index + 1, size])),
    ),
  ];
}
