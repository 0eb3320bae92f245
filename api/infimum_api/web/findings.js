// What a result says: its verdict, its main figures, and its pictures and tables.

import { html, table } from "./dom.js";
import { drawLocations, drawStudy } from "./geometry.js";
import { drawLandscape } from "./landscape.js";
import { drawMolecule } from "./molecule.js";
import { bound, digitsFor, duration, gap, range, rough, whole } from "./numbers.js";
import { get } from "./server.js";

const MOST_ROWS = 100;
const MOST_COLUMNS = 3;
const VERDICTS = {
  optimal: ["good", "Proved"],
  infeasible: ["good", "Proved infeasible"],
  complete: ["good", "Complete"],
  locally_optimal: ["unsure", "A local optimum, with no proof"],
  stopped: ["unsure", "Stopped before the end"],
};

export const verdict = (tone, headline, message) => [
  html("p", { class: `headline ${tone}` }, headline),
  html("p", {}, message),
];

export function verdictOf({ kind, status, message, feasibility }) {
  if (kind === "locations" && status !== "stopped") return verdict("good", "Solved", message);
  const hasTolerance = status === "optimal" && feasibility === "within_tolerance";
  return verdict(...(hasTolerance ? ["unsure", "Optimal within a tolerance"] : VERDICTS[status]), message);
}

// Of a job's progress and, once there is one, its result.
export function figuresOf({ objective, value, violation, nodes, seconds }, result = {}) {
  const digits = objective && (gap(objective) < 1e-9 * Math.abs(objective.upper) ? 17 : digitsFor(objective) + 3);
  const isLocal = value !== null;
  const isStudy = "simplices" in result && "levels" in result;
  const figures = [
    objective && ["The optimum is at least", bound(objective.lower, -1, digits)],
    objective && ["and at most", bound(objective.upper, 1, digits)],
    gap(objective) !== null && ["Gap", gap(objective) < 0.01 ? gap(objective).toExponential(1) : rough(gap(objective))],
    isLocal && [result.kind === "locations" ? "Weighted distance" : "Objective", rough(result.value ?? value, 12)],
    isLocal && violation > 0 && ["Violation", violation.toExponential(1)],
    result.centre && ["Centre", result.centre.map((each) => rough(each, 7)).join(", ")],
    isStudy && ["Mean quality", result.mean_quality.toFixed(4)],
    [objective ? "Boxes examined" : isLocal ? "Iterations" : "Steps", whole(nodes)],
    ["Time", duration(seconds)],
  ];
  const entries = figures.filter(Boolean).map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", {}, text)));
  return html("dl", { class: "figures" }, entries);
}

function shortTable(title, headings, rows, total = rows.length) {
  const note = total > MOST_ROWS && `The first ${MOST_ROWS} of ${whole(total)}. The JSON has them all.`;
  return total > 0 && table(title, headings, rows.slice(0, MOST_ROWS), note);
}

function minimizerTable({ minimizers, boxes_resolved: isResolved }, zoomTo) {
  const title = isResolved ? "Where the optimum is" : "Where the optimum can be";
  const names = Object.keys(minimizers[0].box);
  const zoom = (box, index) => html("button", { click: () => zoomTo(box), "aria-label": `Zoom to region ${index + 1}` }, "Zoom");
  if (names.length > MOST_COLUMNS && minimizers.length <= MOST_COLUMNS) {
    const rows = names.map((name) => [name, ...minimizers.map(({ box }) => range(box[name]))]);
    const headings = ["Variable", ...minimizers.map((each, index) => [`Region ${index + 1} `, each.unique && "(unique) ", zoom(each.box, index)])];
    return shortTable(title, headings, rows);
  }
  const shown = names.slice(0, 20);
  const rows = minimizers.slice(0, MOST_ROWS).map((each, index) =>
    [zoom(each.box, index), each.unique ? "yes" : "unproved", ...shown.map((name) => range(each.box[name]))]);
  return shortTable(title, ["Region", "Unique", ...shown], rows, minimizers.length);
}

function solveFindings(result, path, width, signal) {
  const { point, local } = result;
  const landscape = (point || result.box_count > 0) && drawLandscape(path, result, width, signal);
  const values = Object.entries(point ?? {}).map(([name, value]) => [name, rough(value, 12)]);
  return [
    landscape?.element,
    !result.boxes_resolved && shortTable("The best point", ["Variable", "Value"], values),
    result.minimizers.length > 0 && minimizerTable(result, landscape.zoomTo),
    local?.optima.length > 1 &&
      shortTable("Local optima", ["Objective", "Starts that reached it"], local.optima.map((each) => [rough(each.value, 12), each.starts])),
  ];
}

function conformationFindings(result, path, width, signal) {
  if (!result.conformations.length) return [];
  const names = Object.keys(result.conformations[0].point);
  const rows = result.conformations.map(({ point, degrees }, index) => [
    index + 1, ...names.map((name) => (name in degrees ? `${degrees[name].toFixed(3)}°` : point[name].toFixed(5))),
  ]);
  const shares = Object.entries(result.terms).filter(([, share]) => share.lower || share.upper);
  return [
    drawMolecule(result, width),
    shortTable("The best conformations", ["", ...names], rows),
    shortTable("Shares of the energy", ["Term", "Energy"], shares.map(([term, share]) => [term.replaceAll("_", " "), range(share)])),
    html("div", {}, html("h3", {}, "The energy, with angles in radians"), drawLandscape(path, result, width, signal).element),
  ];
}

export async function findingsOf(result, path, width, signal) {
  if (result.kind === "simplex_study") return drawStudy(result, width);
  if (result.kind === "locations") return drawLocations(result, await get(`${path}/request`, signal), width);
  return (result.kind === "conformation" ? conformationFindings : solveFindings)(result, path, width, signal);
}
