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

export const quiet = (text) => text && html("p", { class: "quiet" }, text);

// The server's sentences put names of settings and commands between backticks.
export const withCode = (sentence) => sentence.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));

export function tick(label, isOn, onChange) {
  const box = html("input", { type: "checkbox", checked: isOn && "", change: () => onChange(box.checked) });
  return html("label", { class: "tick" }, box, label);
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
