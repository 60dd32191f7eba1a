// Sets the standard errors of contrasts between doses beside their spread in repeated samples, in the design of Lee, Ma and
// de Luna (2021) with the linear outcome and the right density.
//   node examples/papers/lee-ma-de-luna-covariance.js [--replications 1000]
import { doseResponse } from "mestimate/estimating-functions";
import { formatTable, runIfMain } from "./compare.js";
import { LEE_CURVES, leeDoses } from "./designs.js";

const ESTIMATORS = {
  "equation 12, Theorem 4": { method: "ipw", smoother: "ipw", variance: "paper" },
  "equation 12, sandwich": { method: "ipw", smoother: "ipw" },
  "ipw-kennedy, sandwich": { method: "ipw-kennedy" },
};
const SIZES = [
  { n: 500, bandwidth: 1.5 },
  { n: 1000, bandwidth: 0.4 },
];

/** A dose, another half a bandwidth above it, and a third that shares no row with the first. */
const dosesFor = (bandwidth) => [5, 5 + bandwidth / 2, 8];

function truthFor(bandwidth) {
  const [first, ...others] = dosesFor(bandwidth);
  const curve = LEE_CURVES.linear;
  return {
    [`response[${first}]`]: curve(first),
    ...Object.fromEntries(others.map((a) => [`effect[${a} - ${first}]`, curve(a) - curve(first)])),
  };
}

export default function study({ n, bandwidth }) {
  const at = dosesFor(bandwidth);
  const contrasts = at.slice(1).map((a) => `${a} - ${at[0]}`);
  const design = { outcome: "linear", treatment: "a", covariates: "x2 + x3 + x4 + x5", gps: "beta", range: [0, 20] };
  const estimator = (options) => (data) => doseResponse(data, { ...design, at, contrasts, bandwidth, ...options });
  return {
    generate: (random) => leeDoses(random, n),
    estimators: Object.fromEntries(Object.entries(ESTIMATORS).map(([name, options]) => [name, estimator(options)])),
    truth: truthFor(bandwidth),
  };
}

async function print(run, replications) {
  const rows = [["", "spread", "mean s.e.", "ratio", "coverage"]];
  for (const { n, bandwidth } of SIZES) {
    const result = await run({ n, bandwidth }, replications);
    for (const estimator of Object.keys(ESTIMATORS)) {
      for (const name of Object.keys(truthFor(bandwidth))) {
        const { empiricalStdError: spread, meanStdError: error, coverage } = result.get(estimator, name);
        const figures = [spread.value, error.value, error.value / spread.value, coverage.value];
        rows.push([`n = ${n}, h = ${bandwidth}, ${estimator}, ${name}`, ...figures.map((x) => x.toFixed(3))]);
      }
    }
  }
  console.log(formatTable(rows));
}

await runIfMain(import.meta.url, print, 1000);
