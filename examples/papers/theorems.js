// Verifies the model files in this folder, on data in which a result's assumptions hold and on data in which one fails.
//   node examples/papers/theorems.js [--replications 20]
import { readFileSync } from "node:fs";
import { Random, verify } from "mestimate";
import { parseModel } from "mestimate/language";
import { formatTable, runIfMain } from "./compare.js";
import { threeLevels } from "./designs.js";

/** Verdicts on a variance need large samples. */
export const ROWS = 10_000;

/** For each file, the designs in which its result `holds` and `fails`, and the options of its fit. */
export const THEOREMS = {
  "lee-corollary-1": {
    holds: { propensity: "stepped" },
    fails: { propensity: "stepped", bend: 6 },
    options: { gmm: "cue" },
  },
  "lee-corollary-2": { holds: { propensity: "linear" }, fails: { propensity: "linear", bend: 6 } },
  "li-li-proposition-2": { holds: { sd: (t) => 1 + t / 2 }, fails: { propensity: "curved" } },
  "li-li-proposition-3": { holds: {}, fails: { sd: (t) => (t === 0 ? 3 : 1) } },
};

export const textOf = (name) => readFileSync(new URL(`${name}.mest`, import.meta.url), "utf8");

function print(_, replications) {
  const rows = [["", "verdicts"]];
  for (const [name, theorem] of Object.entries(THEOREMS)) {
    const model = parseModel(textOf(name));
    for (const side of ["holds", "fails"]) {
      const samples = Array.from({ length: replications }, (_, k) => {
        const data = threeLevels(new Random(k + 1), ROWS, theorem[side]);
        return verify(model, data, theorem.options).claims;
      });
      for (const [k, { line }] of samples[0].entries()) {
        const verdicts = samples.map((claims) => claims[k].verdict);
        const counts = [...new Set(verdicts)].map((one) => `${verdicts.filter((v) => v === one).length} ${one}`);
        rows.push([`${name}, line ${line}, where it ${side}`, counts.join(", ")]);
      }
    }
  }
  console.log(formatTable(rows));
}

await runIfMain(import.meta.url, print, 20);
