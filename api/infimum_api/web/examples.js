// The examples of the API's schema, as the options of a list.

import { html } from "./dom.js";
import { ROUTES, get } from "./server.js";
import { HEADINGS } from "./tables.js";

// Returns each one's kind and request, by its option's value.
export async function offerExamples(select) {
  const { paths } = await get("openapi.json");
  const found = new Map();
  for (const [kind, label] of Object.entries(HEADINGS)) {
    const examples = Object.entries(paths[`/${ROUTES[kind]}`].post.requestBody.content["application/json"].examples);
    for (const [name, { value: request }] of examples) found.set(name, { kind, request });
    select.append(html("optgroup", { label }, examples.map(([value, { summary }]) => html("option", { value }, summary))));
  }
  return found;
}
