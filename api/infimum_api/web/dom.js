// Building elements. Text only ever becomes text nodes, so nothing a user wrote is markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== false) element.setAttribute(name, value);
  }
  return show(element, children);
}

export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function table(title, headings, rows, note) {
  const head = html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)));
  const body = rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))));
  const whole = html("table", { "aria-label": title }, html("thead", {}, head), html("tbody", {}, body));
  return html(
    "div", {},
    html("h3", {}, title),
    html("div", { class: "scroll", tabindex: 0 }, whole),
    note && html("p", { class: "quiet" }, note),
  );
}

export function choice(label, options, chosen, onChange) {
  const select = html("select", { change: () => onChange(select.value) });
  show(select, options.map(([value, text]) => html("option", { value }, text)));
  select.value = chosen;
  return html("label", {}, label, select);
}

export function download(name, blob) {
  const url = URL.createObjectURL(blob);
  html("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
