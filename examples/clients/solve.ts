// Solves a problem through a generated client. Its argument is the server's URL.

import { getJob, getResult, solve } from "./client";
import { client } from "./client/client.gen";

declare const process: { argv: string[] };

const submit = (minimize: string) =>
  solve({ body: { problem: { variables: { x: [0, "2*pi"] }, minimize } } });

async function main() {
  client.setConfig({ baseUrl: process.argv[2] });
  const { error } = await submit("sin(y)");
  console.log(error?.errors[0].message);

  const { data: job } = await submit("sin(x)");
  const path = { id: job!.id };
  await getJob({ path, query: { wait: 60 } });
  const { data: result } = await getResult({ path, throwOnError: true });
  if (result.kind === "solve") {
    console.log(result.status, result.objective?.lower, result.objective?.upper);
  }
}

main();
