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

export const paddedLog = (ends) => padded(ends.map(Math.log10)).map((exponent) => 10 ** exponent);

function evenSteps([lower, upper], most, least = 0) {
  const rough = (upper - lower) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((each) => each * unit >= rough) * unit, least);
  const first = Math.ceil(lower / step - 1e-9);
  const count = Math.min(Math.floor(upper / step + 1e-9) - first + 1, most + 1) || 0;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

function logSteps([lower, upper], most) {
  const [first, last] = [lower, upper].map(Math.log10);
  if (last - first < 1) return evenSteps([lower, upper], most);
  if (last - first >= 2) return evenSteps([first, last], most, 1).map((exponent) => 10 ** exponent);
  return [1, 3, 10, 30, 100, 300].map((each) => each * 10 ** Math.floor(first)).filter((each) => each >= lower && each <= upper);
}

function ticksOf({ range, isLog }, most) {
  const text = (value) => {
    const number = Number(value.toPrecision(14));
    const isPlain = number === 0 || (Math.abs(number) >= 1e-3 && Math.abs(number) < 1e6);
    return isPlain ? String(number) : number.toExponential().replace("+", "");
  };
  return (isLog ? logSteps : evenSteps)(range, most).map((value) => [value, text(value)]);
}

// An axis has a title, a range, and whether it is logarithmic. `labelLength` lines up two charts.
export function chart(label, width, height, across, up) {
  const levels = ticksOf(up, Math.max(Math.round(height / 55), 4));
  const left = 12 + 7.5 * Math.max(up.labelLength ?? 3, ...levels.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 14, 24, height - 38];
  const longest = Math.max(4, ...ticksOf(across, 8).map(([, text]) => text.length));
  const places = ticksOf(across, Math.max(2, Math.floor((right - left) / (9 * longest + 24))));
  const scale = ({ range, isLog }, from, to) => {
    const stretched = (value) => (isLog ? Math.log10(Math.max(value, 0)) : value);
    const [lower, upper] = range.map(stretched);
    return (value) => from + (to - from) * Math.min(Math.max((stretched(value) - lower) / (upper - lower), -50), 50);
  };
  const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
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
  const rectangle = ([x1, x2], [y1, y2]) => `${through([[x1, y1], [x2, y1], [x2, y2], [x1, y2]])}Z`;
  const dots = (points, size) =>
    svg("path", { class: "dots", "stroke-width": size, d: points.map((point) => through([point, point])).join("") });
  // Rings lie outside the clipped area, so that one on an edge is whole.
  const ring = ([across, up]) => {
    const [cx, cy] = [x(across), y(up)];
    const isWithin = cx > left - 2 && cx < right + 2 && cy > top - 2 && cy < bottom + 2;
    if (isWithin) element.append(svg("circle", { class: "ring", cx, cy, r: 10 }));
  };
  return { element, frame, x, y, through, draw, rectangle, dots, ring };
}

export const figure = (title, caption, ...contents) =>
  html("figure", {}, title && html("h3", {}, title), contents, caption && html("figcaption", {}, caption));
