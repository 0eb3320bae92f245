// How a search went: the bounds over time, and the tests that did the work.

import { chart, extent, figure, padded } from "./chart.js";
import { html, svg } from "./dom.js";
import { gap, whole } from "./numbers.js";
import { TESTS } from "./tables.js";

const SHORTEST_DRAWN = 0.5; // seconds: a quicker search has too few reports to show a trend

function lines(title, width, time, series, isLog = false) {
  // Early bounds can be off by orders of magnitude, and would flatten the rest.
  const late = series.flatMap((points) => points.filter((point) => point && (isLog || point[0] >= 0.08 * time)));
  if (late.length < 2) return null;
  const ends = extent(late.map((point) => point[1]));
  const range = isLog ? [0, 1].map((end) => 10 ** (Math.floor(Math.log10(ends[end])) + end)) : padded(ends);
  const plot = chart(`${title} over time`, width, 210, { title: "seconds", range: [0, time] }, { title, range, isLog });
  const both = (points) => points.filter((_, index) => series.every((each) => each[index]));
  plot.draw(
    series[1] && svg("path", { class: "area", d: plot.through([...both(series[0]), ...both(series[1]).reverse()]) }),
    series.map((points, index) => svg("path", { class: index ? "line other" : "line", d: plot.through(points) })),
  );
  return plot.element;
}

export function drawCourse(history, width) {
  if (history.length < 3 || history.at(-1).seconds < SHORTEST_DRAWN) return null;
  const [time, half] = [history.at(-1).seconds, width < 532 ? width : (width - 12) / 2];
  const series = (read) => history.map((entry) => (Number.isFinite(read(entry)) ? [entry.seconds, read(entry)] : null));
  const isLocal = history.some((entry) => entry.value !== null);
  const charts = isLocal
    ? [
        lines("objective", half, time, [series((entry) => entry.value)]),
        lines("violation", half, time, [series((entry) => entry.violation || null)], true),
      ]
    : [
        lines("bounds", half, time, ["lower", "upper"].map((end) => series((entry) => entry.objective?.[end]))),
        lines("gap", half, time, [series((entry) => gap(entry.objective) || null)], true),
      ];
  const caption = !isLocal && "The optimum lies between the lower bound (blue) and the upper bound (orange).";
  return charts.some(Boolean) && figure("Progress", caption, html("div", { class: "pair" }, charts));
}

export function drawEffort({ removed_by: removed }) {
  const tests = Object.entries(removed).filter(([, count]) => count).sort((a, b) => b[1] - a[1]);
  const rows = tests.map(([test, count]) => {
    const bar = html("div", { class: "bar" });
    bar.style.width = `${(100 * count) / tests[0][1]}%`;
    return [html("span", { title: test }, TESTS[test] ?? test), bar, html("span", {}, whole(count))];
  });
  return tests.length > 0 && figure("Why boxes were ruled out", null, html("div", { class: "bars" }, rows));
}
