// A plot area with axes, in SVG.

import { html, show, svg } from "./dom.js";

export const widthOf = (element) => Math.max(element.clientWidth, 240);

export const extent = (values) => [
  values.reduce((a, b) => Math.min(a, b), Infinity),
  values.reduce((a, b) => Math.max(a, b), -Infinity),
];

export function padded([lower, upper], share = 0.06) {
  const room = (upper - lower) * share || Math.abs(lower) * 1e-9 || 1;
  return [lower - room, upper + room];
}

function ticksOf({ range: [lower, upper], isLog }, most) {
  const rough = (upper - lower) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((each) => each * unit >= rough) * unit, isLog ? 1 : 0);
  const first = Math.ceil(lower / step);
  const count = Math.min(Math.floor(upper / step) - first + 1, most + 1) || 0;
  const text = (value) => {
    const number = Number(value.toPrecision(14));
    const isPlain = number === 0 || (Math.abs(number) >= 1e-3 && Math.abs(number) < 1e6);
    return isPlain ? String(number) : number.toExponential().replace("+", "");
  };
  return Array.from({ length: count }, (_, index) => (first + index) * step)
    .map((value) => [value, text(isLog ? 10 ** value : value)]);
}

// An axis has a title and a range. A logarithmic one takes its range and values as exponents.
export function chart(label, width, height, across, up) {
  const levels = ticksOf(up, Math.round(height / 55));
  const left = 12 + 7.5 * Math.max(3, ...levels.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 14, 24, height - 38];
  const longest = Math.max(4, ...ticksOf(across, 8).map(([, text]) => text.length));
  const places = ticksOf(across, Math.max(2, Math.floor((right - left) / (9 * longest + 24))));
  const scale = ([lower, upper], from, to) => (value) =>
    from + (to - from) * Math.min(Math.max((value - lower) / (upper - lower), -50), 50);
  const [x, y] = [scale(across.range, left, right), scale(up.range, bottom, top)];
  const frame = { x: left, y: top, width: right - left, height: bottom - top };
  const clip = `clip-${Math.random().toString(36).slice(2)}`;
  const area = svg("g", { "clip-path": `url(#${clip})` });
  const element = svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    svg("clipPath", { id: clip }, svg("rect", frame)),
    levels.map(([value, text]) => [
      svg("line", { class: "grid", x1: left - 4, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, text),
    ]),
    places.map(([value, text]) => [
      svg("line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom + 4 }),
      svg("text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, text),
    ]),
    svg("text", { class: "title", x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, across.title),
    svg("text", { class: "title", x: 0, y: 12 }, up.title),
    area,
  );
  // A null point breaks the line.
  const through = (points) =>
    points.map((point, index) => point ? `${points[index - 1] ? "L" : "M"}${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}` : "").join("");
  const draw = (...shapes) => show(area, [...area.children], shapes);
  return { element, frame, x, y, through, draw };
}

export const figure = (title, caption, ...contents) =>
  html("figure", {}, title && html("h3", {}, title), contents, caption && html("figcaption", {}, caption));
