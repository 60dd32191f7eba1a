// How often `verify` passes a slip that changes a standard error by a quarter, and how often it calls a right limit wrong.
//   node bench/calibrate.js [--samples 40] [--sizes 100,500,5000] [--seed 1] [--each]
import { parseArgs } from "node:util";
import { MestimateError, verify } from "../dist/index.js";
import { parseModel } from "../dist/language.js";
import { claimsOf, DERIVATIONS, sampleFor, textOf } from "../test/support/derivations.js";

const text = { type: "string" };
const { values: flags } = parseArgs({ options: { samples: text, sizes: text, seed: text, each: { type: "boolean" } } });
const samples = Number(flags.samples ?? 40);
const sizes = (flags.sizes ?? "100,500,5000").split(",").map(Number);
const firstSeed = Number(flags.seed ?? 1);

/** A slip's effect on the standard errors is measured on this many rows. */
const LARGE = 50_000;
const VERDICTS = ["exact", "at-root", "asymptotic", "undecided", "wrong"];

/** Whether each slip changes some standard error by a quarter in a large sample. */
function areSerious(derivation) {
  const probes = derivation.slips.map(([left, right]) => {
    if (/^(influence|d\(ll)/.test(left)) return `mean((${left})^2) = mean((${right})^2)`;
    return `${left} = ${right}`;
  });
  const { claims } = verify(
    parseModel(textOf(derivation, probes)),
    sampleFor(derivation, LARGE, 0),
    derivation.options,
  );
  return claims.map(({ stdErrors, worst, text }) => {
    const power = text.startsWith("sqrt") ? 1 : 0.5;
    const ratios = stdErrors?.map(({ stdError, claimed }) => (claimed ?? Number.POSITIVE_INFINITY) / stdError) ?? [
      worst ? (worst.right / worst.left) ** power : 1,
    ];
    return ratios.some((ratio) => !(Math.abs(ratio - 1) < 0.25));
  });
}

const tallies = new Map();
function count(key, verdict) {
  if (!tallies.has(key)) tallies.set(key, Object.fromEntries(VERDICTS.map((name) => [name, 0])));
  tallies.get(key)[verdict]++;
}

for (const [name, derivation] of Object.entries(DERIVATIONS)) {
  const serious = areSerious(derivation);
  const groups = {
    "right limits": claimsOf(derivation.limits),
    "slips of a quarter": claimsOf(derivation.slips.filter((_, k) => serious[k])),
    "smaller slips": claimsOf(derivation.slips.filter((_, k) => !serious[k])),
  };
  const kinds = Object.entries(groups).flatMap(([kind, claims]) => claims.map(() => kind));
  const model = parseModel(textOf(derivation, Object.values(groups).flat()));
  for (const n of sizes) {
    for (let seed = firstSeed; seed < firstSeed + samples; seed++) {
      try {
        const { claims } = verify(model, sampleFor(derivation, n, 1000 * n + seed), derivation.options);
        for (const [k, { verdict, text }] of claims.entries()) {
          count(`${kinds[k]}, n = ${n}`, verdict);
          if (flags.each) count(`${name}: ${kinds[k]}: ${text}, n = ${n}`, verdict);
        }
      } catch (error) {
        if (!(error instanceof MestimateError)) throw error;
        console.error(`${name}, n = ${n}, seed ${seed}: ${error.message}`);
      }
    }
  }
}
for (const [key, tally] of [...tallies].sort())
  console.log(`${VERDICTS.map((verdict) => `${tally[verdict]}`.padStart(6)).join("")}  ${key}`);
console.log(VERDICTS.join(", "));
