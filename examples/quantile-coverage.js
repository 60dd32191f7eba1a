// The coverage of smoothed quantiles and of smoothed quantile regression.
//   node examples/quantile-coverage.js
import { pathToFileURL } from "node:url";
import { model, simulate } from "mestimate";
import { quantile, quantileRegression } from "mestimate/estimating-functions";
import { formatTable } from "./papers/compare.js";

const Z95 = 1.644853627;

/** Each distribution's draw, and some of its quantiles. */
const ERRORS = {
  exponential: [(random) => random.exponential(), { 0.05: -Math.log(0.95), 0.95: Math.log(20) }],
  "log-normal": [(random) => Math.exp(random.normal()), { 0.05: Math.exp(-Z95), 0.95: Math.exp(Z95) }],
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
  const rows = Object.entries(ERRORS).flatMap(([errors, [, quantiles]]) =>
    Object.keys(quantiles).map((probability) => [
      `${errors}, ${probability}`,
      ...coverage(errors, Number(probability), 500, 300).map((share) => share.toFixed(3)),
    ]),
  );
  console.log(formatTable([["", "quantile", "slope"], ...rows]));
}
