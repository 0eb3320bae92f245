// A model as lines of text, to a problem and back. The server parses every expression.

const NAME = String.raw`[^\s\[\]<>=≤≥∈,]+`;
const VARIABLE = new RegExp(
  String.raw`^(${NAME})(?:\[\s*1\s*\.\.(.+?)\])?(?:\s+(integer|binary))?` +
    String.raw`(?:\s*(?:\bin|∈)\s*\[(.*)\]|\s*(>=|≥|<=|≤)(.+))?(?:\s+(integer|binary))?$`, "u");
const BETWEEN = new RegExp(String.raw`^(.+?)(?:<=|≤)\s*(${NAME})\s*(?:<=|≤)(.+)$`, "u");
const NUMBER = /^[-+]?[\d.]+(e[-+]?\d+)?$/i;
const MOST_CHARACTERS = 20_000;

function* linesOf(box, text) {
  for (const match of text.matchAll(/\S(.*\S)?/g)) {
    yield { box, text: match[0], start: match.index, end: match.index + match[0].length };
  }
}

function splitAtCommas(text) {
  const parts = [""];
  let depth = 0;
  for (const character of text) {
    depth += "([".includes(character) - ")]".includes(character);
    if (character === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += character;
  }
  return parts.map((part) => part.trim());
}

// Numbers stay text, so that each means the decimal that was typed.
const nested = (text) => (/^\[.*\]$/.test(text) ? splitAtCommas(text.slice(1, -1)).map(nested) : text);

const end = (text) => (/^[-+−]?(inf(inity)?|∞|oo|null)$/i.test(text.trim()) ? null : nested(text.trim()));

function readVariable(text) {
  const between = BETWEEN.exec(text);
  if (between) return [between[2], { lower: end(between[1]), upper: end(between[3]) }];
  const [, name, size, type, pair, sign, limit, lateType] = VARIABLE.exec(text) ?? [];
  const ends = pair === undefined ? [] : splitAtCommas(pair);
  if (!name || ends.length % 2 || ends.length > 2) return [];
  const [lower, upper] = ends.map(end);
  const side = sign && { [">≥".includes(sign[0]) ? "lower" : "upper"]: end(limit) };
  return [name, { lower, upper, ...side, size, type: type ?? lateType }];
}

// Returns the problem, where each of its fields was typed, and the faults that are plain already.
export function readModel(texts) {
  const [variables, parameters, definitions] = [0, 1, 2].map(() => Object.create(null));
  const problem = { name: texts.name || undefined, variables, parameters, definitions, constraints: [] };
  const places = new Map();
  const faults = [];
  const refuse = (place, message) => faults.push({ ...place, message });
  const declare = (section, name, value, place) => {
    if (name in variables || name in parameters || name in definitions) {
      refuse(place, `'${name}' is already declared`);
    }
    problem[section][name] = value;
    places.set(`${section}.${name}`, place);
  };

  for (const line of linesOf("variables", texts.variables)) {
    const [name, variable] = readVariable(line.text);
    if (name) declare("variables", name, variable, { ...line, isWhole: true });
    else refuse(line, "expected a name and its bounds, as in: x in [-5, 5]");
  }
  for (const line of linesOf("definitions", texts.definitions)) {
    const [, name, value] = /^([^\s=]+)\s*=\s*(.+)$/.exec(line.text) ?? [];
    if (!name) refuse(line, "expected a name and its meaning, as in: r = x^2 + y^2");
    else if (NUMBER.test(value) || value.startsWith("[")) {
      declare("parameters", name, nested(value), { ...line, isWhole: true });
    } else declare("definitions", name, value, { ...line, start: line.end - value.length });
  }
  for (const line of linesOf("constraints", texts.constraints)) {
    const parts = /^simplex\((.*)\)$/.exec(line.text);
    if (parts && problem.domain) refuse(line, "a model can have only one simplex");
    else if (parts) {
      problem.domain = { simplex: splitAtCommas(parts[1]) };
      places.set("domain", { ...line, isWhole: true });
    } else places.set(`constraints[${problem.constraints.push(line.text) - 1}]`, line);
  }
  const objective = { box: "objective", start: 0, end: texts.objective.length };
  problem[texts.sense] = texts.objective;
  places.set(texts.sense, objective);
  if (!texts.variables.trim()) refuse({ box: "variables", start: 0, end: 0 }, "declare a variable");
  if (!texts.objective.trim()) refuse(objective, "write the objective");
  return { problem, places, faults };
}

const written = (value) => (Array.isArray(value) ? `[${value.map(written).join(", ")}]` : String(value));

function writeVariable([name, declared]) {
  const { lower, upper, size, type } = Array.isArray(declared)
    ? { lower: declared[0], upper: declared[1] }
    : declared;
  const bounds = ` in [${written(lower ?? "-inf")}, ${written(upper ?? "inf")}]`;
  const kind = type && type !== "continuous" ? ` ${type}` : "";
  return name + (size ? `[1..${size}]` : "") + kind + ((lower ?? upper ?? null) === null ? "" : bounds);
}

// Null if the text form would lose something.
export function writeModel(problem) {
  const { variables, parameters = {}, definitions = {}, constraints = [], domain } = problem;
  const isPlain =
    !(problem.evaluator || problem.constraint_labels?.length || domain?.vertices) &&
    Object.values(variables).every((each) => !each.label && !each.integer_elements?.length && (each.start ?? null) === null) &&
    Object.values(parameters).every((each) => Array.isArray(each) || NUMBER.test(each)) &&
    !/\\[nr]/.test(JSON.stringify([definitions, constraints])) &&
    JSON.stringify(problem).length < MOST_CHARACTERS;
  if (!isPlain) return null;
  const sense = problem.maximize ? "maximize" : "minimize";
  const named = Object.entries({ ...parameters, ...definitions });
  return {
    name: problem.name ?? "",
    sense,
    variables: Object.entries(variables).map(writeVariable).join("\n"),
    objective: problem[sense],
    constraints: [...constraints, ...(domain ? [`simplex(${domain.simplex.join(", ")})`] : [])].join("\n"),
    definitions: named.map(([name, value]) => `${name} = ${written(value)}`).join("\n"),
  };
}
