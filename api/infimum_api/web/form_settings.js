// The settings that the form has a field for. Each field's id is its setting's name.

import { byId } from "./dom.js";

const fields = () => [...byId("settings").querySelectorAll("input, select")];
const isOffered = (field) => !field.closest("[hidden]");

// The method is always among them, so that the one on show is the one that runs.
export function chosenSettings() {
  const valueOf = (field) => {
    if (field.type === "checkbox") return field.checked || "";
    const text = field.value.trim();
    return text && Number.isFinite(Number(text)) ? Number(text) : text;
  };
  const entries = fields().filter(isOffered).map((field) => [field.id, valueOf(field)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}

export function revealTolerances() {
  byId("tolerances").open ||= [...byId("tolerances").querySelectorAll("input")].some((field) => field.value);
}

export function showSetting(name, value) {
  const field = byId(name);
  if (field.type === "checkbox") field.checked = Boolean(value);
  else field.value = value ?? (name === "method" ? "interval" : "");
  revealTolerances();
}

// Fills every field, and returns the settings that none of this kind of job can hold.
export function takeSettings(kind, settings) {
  const others = { ...settings };
  for (const field of fields()) {
    const isHeld = field.closest("[data-kinds]").dataset.kinds.includes(kind) && others[field.id] !== null;
    showSetting(field.id, isHeld ? others[field.id] : null);
    if (isHeld) delete others[field.id];
  }
  return others;
}

export const labelOf = (name) => fields().find((field) => field.id === name)?.labels[0].textContent.trim().split("\n")[0];
