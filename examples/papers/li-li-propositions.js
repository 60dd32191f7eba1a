// Sets the limit Q of Li and Li's (2019) Proposition 2 beside simulation, for several tilts. Proposition 3 says which is least.
//   node examples/papers/li-li-propositions.js [--replications 1000]
import { effects } from "mestimate/estimating-functions";
import { formatTable, runIfMain } from "./compare.js";
import { PROPENSITIES, threeLevels } from "./designs.js";

const ROWS = 1000;
/** The contrast of the levels 0, 1 and 2. */
const A = [1, -1, 0];
const sum = (terms) => terms.reduce((a, b) => a + b);

/** Each tilt as a function of numbers, and as `effects` takes it. */
const TILTS = {
  "Proposition 3's": {
    h: (e) => 1 / sum(A.map((a, t) => a ** 2 / e[t])),
    estimand: (e) =>
      A.map((a, t) =>
        e
          .at(String(t))
          .reciprocal()
          .mul(a ** 2),
      )
        .reduce((x, y) => x.add(y))
        .reciprocal(),
  },
  overlap: { h: (e) => 1 / sum(e.map((p) => 1 / p)), estimand: "ato" },
  matching: { h: (e) => Math.min(...e), estimand: (e) => e.min() },
  inverse: { h: () => 1, estimand: "ate" },
  "level 1's rows": { h: (e) => e[1], estimand: (e) => e.at("1") },
};

/** Q = E(h^2 sum(a^2 v / e)) / E(h)^2 with v = 1, by the midpoint rule over the uniform covariate. */
function limitOf(h, points = 1000) {
  const all = Array.from({ length: points }, (_, k) => PROPENSITIES.logit((2 * k + 1) / points - 1));
  const mean = (f) => sum(all.map(f)) / points;
  return mean((e) => h(e) ** 2 * sum(A.map((a, t) => a ** 2 / e[t]))) / mean(h) ** 2;
}

/** The outcome is pure noise, so the estimate's variance is the mean of its variance given the levels and the covariates. */
export default function study() {
  const estimator = (estimand) => (data) => {
    const result = effects(data, { outcome: "y", treatment: "t", covariates: "x", method: "ipw", estimand });
    const contrast = (e) => A.map((a, t) => e(`mean[${t}]`).mul(a)).reduce((x, y) => x.add(y));
    return { estimates: [result.derive("contrast", contrast)] };
  };
  return {
    generate: (random) => threeLevels(random, ROWS).map((row) => ({ ...row, y: random.normal() })),
    estimators: Object.fromEntries(Object.entries(TILTS).map(([name, { estimand }]) => [name, estimator(estimand)])),
    truth: { contrast: 0 },
  };
}

async function print(run, replications) {
  const result = await run({}, replications);
  const rows = Object.entries(TILTS).map(([name, { h }]) => {
    const { value, mcError } = result.get(name, "contrast").empiricalStdError;
    const simulated = `${(ROWS * value ** 2).toFixed(2)} (${(2 * ROWS * value * mcError).toFixed(2)})`;
    return [name, limitOf(h).toFixed(2), simulated];
  });
  console.log(formatTable([["tilt", "Q", "n times the variance (Monte Carlo error)"], ...rows]));
}

await runIfMain(import.meta.url, print, 1000);
