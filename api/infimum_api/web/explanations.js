// Why a result is what it is: its conflict, its advice, and the model's parts at its point.

import { html, withCode } from "./dom.js";
import { listing, names, numbers } from "./listing.js";

export const adviceOf = ({ advice }, title = "Advice") =>
  advice?.length > 0 &&
  html("section", { id: "advice", class: "note" }, html("h3", {}, title), html("ul", {}, advice.map((each) => html("li", {}, withCode(each)))));

export const conflictOf = ({ conflict }) =>
  listing("These cannot all hold", [names("Constraint or bound", (name) => name)], conflict ?? [], "This is proved. Loosen or remove at least one of them.");

export function partsAtPoint({ definitions, constraints }) {
  const activeFirst = (constraints ?? []).toSorted((a, b) => b.active - a.active);
  const columns = [
    names("Constraint", (each) => each.name),
    numbers("Value", (each) => each.value, 7),
    numbers("Slack", (each) => each.slack, 4),
    { heading: "Active", value: (each) => Number(!each.active), cell: (each) => (each.active ? "yes" : "no") },
    numbers("Multiplier", (each) => each.multiplier, 5),
  ];
  const meaning = "Slack is the distance to the nearer limit. Raising an active limit a little changes the optimum by " +
    "minus the multiplier times as much. These numbers are rounded.";
  return [
    listing("Definitions at the best point", [names("Name", ([name]) => name), numbers("Value", ([, value]) => value, 10, "undefined")], Object.entries(definitions ?? {})),
    listing("Constraints at the best point", columns, activeFirst, meaning),
  ];
}
