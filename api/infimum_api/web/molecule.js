// A conformation as balls and sticks, which the pointer or the arrow keys turn.

import { figure } from "./chart.js";
import { choice, download, html, show, svg } from "./dom.js";

const COLOURS = { H: "#f8f9fa", C: "#adb5bd", N: "#74a9fc", O: "#ff8787", F: "#b2f2bb", Cl: "#69db7c", S: "#ffe066" };
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function atomsOf(xyz) {
  const rows = xyz.trimEnd().split("\n").slice(2).map((line) => line.trim().split(/\s+/));
  const centre = [1, 2, 3].map((axis) => rows.reduce((sum, row) => sum + Number(row[axis]), 0) / rows.length);
  return rows.map(([element, ...place]) => ({ element, place: place.map((value, axis) => value - centre[axis]) }));
}

function turned([x, y, z], yaw, pitch) {
  const turn = (a, b, angle) => [a * Math.cos(angle) + b * Math.sin(angle), b * Math.cos(angle) - a * Math.sin(angle)];
  const [across, away] = turn(x, z, yaw);
  return [across, ...turn(y, away, pitch)];
}

function shapesOf(atoms, bonds, yaw, pitch, size) {
  const scale = size / 2 / (0.6 + Math.max(...atoms.map(({ place }) => Math.hypot(...place))));
  const seen = atoms.map(({ place }) => turned(place, yaw, pitch).map((value) => value * scale));
  const radius = (index) => scale * (atoms[index].element === "H" ? 0.24 : 0.36);
  const sticks = bonds.map(([a, b]) => {
    const length = Math.hypot(...seen[a].map((value, axis) => value - seen[b][axis]));
    const surface = (from, to) => seen[from].map((value, axis) => value + ((seen[to][axis] - value) * radius(from)) / length);
    const [[x1, y1, z1], [x2, y2, z2]] = [surface(a, b), surface(b, a)];
    return [(z1 + z2) / 2, svg("line", { class: "bond", x1, y1, x2, y2, "stroke-width": 0.14 * scale })];
  });
  const balls = atoms.map(({ element }, index) => {
    const [x, y, depth] = seen[index];
    const fill = Object.hasOwn(COLOURS, element) ? COLOURS[element] : "#d0bfff";
    const ball = svg("circle", { class: "atom", cx: x, cy: y, r: radius(index), fill });
    return [depth, [ball, radius(index) > 7 && svg("text", { class: "element", x, y }, element)]];
  });
  return [...sticks, ...balls].sort((a, b) => a[0] - b[0]).map(([, shape]) => shape);
}

// The direction from which the two atoms that look closest are furthest apart.
function clearestView(atoms) {
  const views = Array.from({ length: 64 }, (_, index) => [0.4 * (index % 8), 0.4 * Math.floor(index / 8) - 1.4]);
  const clearance = (view) => {
    const seen = atoms.map(({ place }) => turned(place, ...view));
    return Math.min(...seen.flatMap(([x, y], index) => seen.slice(0, index).map(([u, v]) => Math.hypot(x - u, y - v))));
  };
  const clearances = views.map(clearance);
  return views[clearances.indexOf(Math.max(...clearances))];
}

export function drawMolecule({ conformations, bonds }, width) {
  const height = Math.min(width, 320);
  let [chosen, yaw, pitch] = [0, ...clearestView(atomsOf(conformations[0].xyz))];
  const turnBy = (across, down) => {
    [yaw, pitch] = [yaw + across, pitch + down];
    show(view, shapesOf(atomsOf(conformations[chosen].xyz), bonds, yaw, pitch, height));
  };
  const view = svg("svg", {
    class: "turnable", tabindex: 0, role: "img", "aria-label": "The molecule. Arrow keys turn it.",
    viewBox: `${-width / 2} ${-height / 2} ${width} ${height}`,
    pointermove: (event) => event.buttons && turnBy(event.movementX / 80, event.movementY / 80),
    keydown: (event) => {
      if (!KEYS[event.key]) return;
      event.preventDefault();
      turnBy(...KEYS[event.key].map((step) => 0.15 * step));
    },
  });
  turnBy(0, 0);
  const numbers = conformations.map((_, index) => [index, String(index + 1)]);
  const save = () => download(`conformation-${chosen + 1}.xyz`, new Blob([conformations[chosen].xyz]));
  const controls = html(
    "div", { class: "row" },
    numbers.length > 1 && choice("Conformation", numbers, 0, (index) => ((chosen = Number(index)), turnBy(0, 0))),
    html("button", { click: save }, "Download XYZ"),
  );
  return figure(null, "Drag it, or use the arrow keys, to turn it.", controls, view);
}
