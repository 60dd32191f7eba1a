// The coverage of smoothed quantiles and of smoothed quantile regression.
//   node examples/quantile-coverage.js
import { pathToFileURL } from "node:url";
import { model, simulate } from "mestimate";
import { quantile, quantileRegression } from "mestimate/estimating-functions";
import { formatTable } from "./papers/compare.js";

/** Each distribution's draw, and its quantiles at 0.5 and 0.9. */
const ERRORS = {
  normal: [(random) => random.normal(), { 0.5: 0, 0.9: 1.2815515655 }],
  "t, 3 df": [(random) => random.normal() / Math.sqrt(random.chiSquare(3) / 3), { 0.5: 0, 0.9: 1.6377443537 }],
  exponential: [(random) => random.exponential(), { 0.5: Math.LN2, 0.9: Math.LN10 }],
};

/** The share of 95% intervals that hold the quantile of the errors, and the slope in y = x + (1 + x) error. */
export function coverage(errors, probability, rows, replications) {
  const [draw, { [probability]: truth }] = ERRORS[errors];
  const both = model((m) => {
    quantile(m, m.column("error"), probability, { name: "q" });
    quantileRegression(m, m.column("y"), m.design("x"), probability, { name: "r" });
  });
  const generate = (random) =>
    Array.from({ length: rows }, () => {
      const [x, error] = [random.uniform(), draw(random)];
      return { x, error, y: x + (1 + x) * error };
    });
  const result = simulate(
    { generate, estimators: { both }, truth: { q: truth, "r.beta[x]": 1 + truth } },
    { replications },
  );
  return ["q", "r.beta[x]"].map((name) => result.get("both", name).coverage.value);
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? "").href) {
  const rows = Object.keys(ERRORS).flatMap((errors) =>
    [0.5, 0.9].map((probability) => [
      `${errors}, ${probability}`,
      ...[200, 2000].flatMap((n) => coverage(errors, probability, n, 1000).map((share) => share.toFixed(3))),
    ]),
  );
  console.log(
    formatTable([["", "quantile, n = 200", "slope, n = 200", "quantile, n = 2000", "slope, n = 2000"], ...rows]),
  );
}
