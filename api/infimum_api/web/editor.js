// The form: a request as text, JSON or files, with its faults.

import { byId, html, show } from "./dom.js";
import { MarkedText } from "./marked_text.js";
import { readModel, writeModel } from "./model_text.js";
import { whole } from "./numbers.js";
import { ROUTES, get, kindOf, post } from "./server.js";
import { HEADINGS } from "./tables.js";

const FIELDS = ["name", "sense", "variables", "objective", "constraints", "definitions"];
const form = byId("editor");
const boxes = Object.fromEntries(
  [...form.querySelectorAll("textarea")].map((area) => [area.id, new MarkedText(area)]),
);
let edits = 0;
let shownMode = "text";
let isMethodChosen = false; // if not, a file keeps its own

const mode = () => form.elements.mode.value;

function setMode(name) {
  form.elements.mode.value = shownMode = name;
  for (const part of form.querySelectorAll("[data-modes]")) part.hidden = !part.dataset.modes.includes(name);
  edits += 1;
  showFaults([]);
  show(byId("description"));
}

function settings() {
  const [method, limit] = [byId("method").value, byId("time-limit").value.trim()];
  const chosen = mode() === "file" ? isMethodChosen : method !== "interval";
  return { ...(chosen && { method }), ...(limit && { time_limit: Number(limit) || limit }) };
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null; // the server says where the fault is
  }
}

// Each draft gives a route, a body, the faults that are plain already, and a way to place others.
function textDraft() {
  const { problem, places, faults } = readModel(Object.fromEntries(FIELDS.map((id) => [id, byId(id).value])));
  const place = ({ field, column, message }) => {
    const path = field?.replace(/^problem\./, "") ?? "";
    const key = [...places.keys()].find((each) => path === each || path.startsWith(`${each}.`));
    const found = places.get(key);
    if (!found) return null;
    const token = column && !found.isWhole && boxes[found.box].tokenAt(found.start, column);
    return { ...found, ...token, message };
  };
  return { route: ROUTES.solve, body: JSON.stringify({ problem, settings: settings() }), faults, place };
}

function jsonDraft() {
  const text = byId("json").value;
  const request = parsed(text);
  const place = (fault) => {
    if (!fault.line) return null;
    const from = text.split("\n").slice(0, fault.line - 1).join("\n").length + (fault.line > 1);
    return { box: "json", ...boxes.json.tokenAt(from, fault.column ?? 1), message: fault.message };
  };
  const body = request?.variables ? `{"problem": ${text}}` : text;
  return { route: ROUTES[kindOf(request)], body, faults: [], place };
}

async function kindInFile(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  // Keys are ASCII, so without its zeros and marks any Unicode encoding shows them.
  const ascii = new TextDecoder().decode(bytes.filter((byte) => byte > 0 && byte < 128));
  return kindOf(parsed(ascii));
}

async function fileDraft() {
  const body = new FormData();
  for (const file of byId("file").files) {
    body.append(/\.(col|row)$/i.exec(file.name)?.[1].toLowerCase() ?? "file", file);
  }
  const [file, ...others] = body.getAll("file");
  if (!file || others.length) return { faults: [{ message: "Choose one model's file." }] };
  body.append("settings", JSON.stringify(settings()));
  const kind = /\.json$/i.test(file.name) ? await kindInFile(file) : "solve";
  const sent = kind === "solve" ? { route: `${ROUTES.solve}/file`, body } : { route: ROUTES[kind], body: file };
  return { ...sent, faults: [], place: () => null };
}

const draft = () => ({ text: textDraft, json: jsonDraft, file: fileDraft })[mode()]();

function showFaults(faults) {
  for (const [id, box] of Object.entries(boxes)) box.mark(faults.filter((fault) => fault.box === id));
  show(byId("faults"), faults.filter((fault) => !fault.box).map((fault) => fault.message).join("\n"));
}

function faultsOf(refusal, { place }) {
  const unplaced = ({ field, line, column, message }) => {
    const where = [field, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(", ");
    return { message: where ? `${where}: ${message}` : message };
  };
  const faults = refusal.faults?.length ? refusal.faults : [{ message: refusal.message }];
  return faults.map((fault) => place(fault) ?? unplaced(fault));
}

let validation = new AbortController(); // hanging up ends the server's work on an old text

async function check() {
  validation.abort();
  validation = new AbortController();
  if (mode() === "file") return;
  const [edit, request] = [edits, draft()];
  const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
  let faults = request.faults.filter(({ box }) => byId(box).value.trim()); // not those yet to come
  let summary = "";
  if (!request.faults.length && request.body.trim() && request.route === ROUTES.solve) {
    try {
      const model = await post("v1/problems/validate", request.body, validation.signal);
      const sizes = `${counted(model.variable_count, "variable")}, ${counted(model.constraint_count, "constraint")}`;
      summary = [sizes, ...model.warnings].join("; ");
    } catch (refusal) {
      faults = refusal.status === 422 ? faultsOf(refusal, request) : [];
    }
  }
  if (edit !== edits) return;
  showFaults(faults);
  show(byId("description"), summary);
}

function checkSoon() {
  validation.abort();
  const edit = ++edits;
  setTimeout(() => edit === edits && check(), 500);
}

async function submit(onJob, onRefusal) {
  const request = await draft();
  let faults = request.faults;
  edits += 1;
  if (!faults.length) {
    try {
      onJob(await post(request.route, request.body));
    } catch (refusal) {
      if (refusal.status === 401) return onRefusal(refusal);
      faults = faultsOf(refusal, request);
    }
  }
  showFaults(faults);
  boxes[faults[0]?.box]?.focusAt(faults[0]);
}

function compactJson(value, indent = "") {
  const flat = JSON.stringify(value, null, 1).replace(/([[{])\n */g, "$1").replace(/\n *([\]}])/g, "$1").replace(/\n */g, " ");
  if (flat.length < 44 || typeof value !== "object") return flat;
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, item]) => `${indent}  ${isList ? "" : `${JSON.stringify(key)}: `}${compactJson(item, `${indent}  `)}`,
  );
  return `${isList ? "[" : "{"}\n${lines.join(",\n")}\n${indent}${isList ? "]" : "}"}`;
}

function loadAsText(request) {
  const { method = "interval", time_limit: limit = "", ...others } = request?.settings ?? {};
  const texts = request?.problem?.variables && limit !== null && !Object.keys(others).length && writeModel(request.problem);
  if (!texts) return false;
  for (const id of FIELDS) byId(id).value = texts[id] ?? "";
  byId("method").value = method;
  byId("time-limit").value = limit;
  return true;
}

export function load(request) {
  byId("json").value = compactJson(request);
  setMode(loadAsText(request) ? "text" : "json");
  return check();
}

async function offerExamples() {
  const { paths } = await get("openapi.json");
  const requests = new Map();
  for (const [kind, label] of Object.entries(HEADINGS)) {
    const examples = Object.entries(paths[`/${ROUTES[kind]}`].post.requestBody.content["application/json"].examples);
    for (const [value, example] of examples) requests.set(value, example.value);
    byId("example").append(
      html("optgroup", { label }, examples.map(([value, { summary }]) => html("option", { value }, summary))),
    );
  }
  const loadChosen = () => requests.has(byId("example").value) && load(requests.get(byId("example").value));
  byId("example").addEventListener("change", loadChosen);
  if (!edits && !byId("variables").value) {
    byId("example").selectedIndex = 1;
    loadChosen();
  }
}

function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name !== "drop") return;
      byId("file").files = event.dataTransfer.files;
      setMode("file");
      byId("solve").focus();
    });
  }
}

export function startEditor(onJob, onRefusal) {
  let isSubmitting = false;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (isSubmitting) return;
    isSubmitting = true;
    await submit(onJob, onRefusal).finally(() => (isSubmitting = false));
  });
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  });
  form.addEventListener("input", ({ target }) => {
    if (target.name === "mode") {
      if (shownMode === "text" && mode() === "json" && !byId("json").value) {
        byId("json").value = compactJson(JSON.parse(textDraft().body));
      }
      setMode(mode());
    } else if (FIELDS.includes(target.id)) byId("example").value = "";
    isMethodChosen ||= target.id === "method";
    checkSoon();
  });
  acceptDrops();
  return offerExamples();
}
