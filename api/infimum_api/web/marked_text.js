// A textarea that grows with its text, and shows faults where they are.

import { html, show } from "./dom.js";

export class MarkedText {
  constructor(area) {
    this.area = area;
    this.copy = html("div", { "aria-hidden": "true" });
    this.message = html("p", { id: `${area.id}-fault`, class: "fault", role: "alert" });
    const frame = html("div", { class: "marked" });
    area.replaceWith(area.id === "json" ? html("div", { class: "scroll" }, frame) : frame, this.message);
    frame.append(this.copy, area);
    Object.assign(area, { spellcheck: false, autocapitalize: "off" });
    area.setAttribute("aria-describedby", this.message.id);
    area.addEventListener("input", () => this.mark([]));
    this.mark([]);
  }

  // Each fault has a message, and the start and end of its text.
  mark(faults) {
    const text = `${this.area.value} `;
    const pieces = [];
    let done = 0;
    for (const { start, end } of faults.toSorted((a, b) => a.start - b.start)) {
      if (start < done) continue;
      pieces.push(text.slice(done, start));
      done = Math.max(end, start + 1);
      pieces.push(html("mark", {}, text.slice(start, done)));
    }
    show(this.copy, pieces, text.slice(done));
    show(this.message, faults.map((fault) => fault.message).join("\n"));
    this.area.setAttribute("aria-invalid", faults.length > 0);
  }

  // The word or sign at a column, which counts characters from 1.
  tokenAt(from, column) {
    const text = this.area.value;
    const start = from + [...text.slice(from)].slice(0, column - 1).join("").length;
    return { start, end: start + (/^([\p{L}\p{N}_.]+|.)/u.exec(text.slice(start))?.[0].length ?? 0) };
  }

  focusAt({ start }) {
    this.area.focus();
    this.area.setSelectionRange(start, start);
  }
}
