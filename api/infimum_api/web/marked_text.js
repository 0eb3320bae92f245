// A textarea that grows with its text, and shows faults where they are.

import { html, show } from "./dom.js";

export class MarkedText {
  constructor(area) {
    this.area = area;
    this.copy = html("div", { "aria-hidden": "true" });
    this.message = html("div", { id: `${area.id}-fault`, class: "fault", role: "alert" });
    const frame = html("div", { class: `marked ${area.className}` });
    area.replaceWith(html("div", { id: `${area.id}-frame`, class: "scroll" }, frame), this.message);
    frame.append(this.copy, area);
    Object.assign(area, { spellcheck: false, autocapitalize: "off" });
    area.setAttribute("aria-describedby", this.message.id);
    area.addEventListener("input", () => this.mark([]));
    this.mark([]);
  }

  // Each fault has a message and, if it has a place, the start and end of its text.
  mark(faults) {
    const text = `${this.area.value || this.area.placeholder} `;
    const pieces = [];
    let done = 0;
    for (const { start, end } of faults.filter((fault) => "start" in fault).sort((a, b) => a.start - b.start)) {
      if (start < done) continue;
      pieces.push(text.slice(done, start));
      done = Math.max(end, start + 1);
      pieces.push(html("mark", {}, text.slice(start, done)));
    }
    show(this.copy, pieces, text.slice(done));
    show(this.message, faults.map((fault) => html("p", { click: () => this.focusAt(fault) }, fault.message)));
    this.area.setAttribute("aria-invalid", faults.length > 0);
  }

  // The word or sign at a column, or with no column the whole line. Both count from 1.
  placeOf(line, column) {
    const lines = this.area.value.split("\n");
    const text = lines[line - 1] ?? "";
    const from = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    if (!column) return { start: from, end: from + text.length };
    const before = [...text].slice(0, column - 1).join("").length;
    const start = Math.max(Math.min(before, text.trimEnd().length - 1), 0); // a line's end cannot be seen
    const length = /^([\p{L}\p{N}_.]+|.)/u.exec(text.slice(start))?.[0].length ?? 0;
    return { start: from + start, end: from + start + length };
  }

  // The same for a column that counts on through line breaks.
  placeInWhole(column) {
    const lines = [...this.area.value].slice(0, column - 1).join("").split("\n");
    return this.placeOf(lines.length, [...lines.at(-1)].length + 1);
  }

  focusAt({ start = 0 }) {
    this.area.focus();
    this.area.setSelectionRange(start, start);
  }
}
