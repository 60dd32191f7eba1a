// The coverage of smoothed quantiles and of smoothed quantile regression. quantile-coverage.R does the same for quantreg.
//   node examples/quantile-coverage.js 200     by distribution and probability, in samples of that many rows
//   node examples/quantile-coverage.js tail 6  by the rows beyond the quantile, in a model with that many coefficients
import { pathToFileURL } from "node:url";
import { fit, model, simulate } from "mestimate";
import { quantile, quantileRegression } from "mestimate/estimating-functions";
import { formatTable } from "./papers/compare.js";

const Z95 = 1.644853627;
const PROBABILITIES = [0.05, 0.5, 0.95];
const TAIL_ROWS_PER_COEFFICIENT = [2.5, 5, 10, 20];
const REPLICATIONS = 400;

/** Each distribution's draw, and its quantiles. The gamma has the shape 2, and its quantiles are R's qgamma. */
const ERRORS = {
  "log-normal": {
    draw: (random) => Math.exp(random.normal()),
    quantiles: { 0.05: Math.exp(-Z95), 0.5: 1, 0.95: Math.exp(Z95) },
  },
  gamma: {
    draw: (random) => random.exponential() + random.exponential(),
    quantiles: { 0.05: 0.3553615107, 0.5: 1.67834699, 0.95: 4.743864518 },
  },
};

/** Draws y = x + (1 + x) error, and normal covariates of the given names that have no effect. */
function generator(errors, rows, idle = []) {
  return (random) =>
    Array.from({ length: rows }, () => {
      const x = random.uniform();
      const error = ERRORS[errors].draw(random);
      const others = Object.fromEntries(idle.map((name) => [name, random.normal()]));
      return { x, error, y: x + (1 + x) * error, ...others };
    });
}

/** The share of 95% intervals that hold the quantile of the errors, and the share that hold the slope of x. */
export function coverage(errors, probability, rows, replications) {
  const truth = ERRORS[errors].quantiles[probability];
  const both = model((m) => {
    quantile(m, m.column("error"), probability, { name: "q" });
    quantileRegression(m, m.column("y"), m.design("x"), probability, { name: "r" });
  });
  const result = simulate(
    { generate: generator(errors, rows), estimators: { both }, truth: { q: truth, "r.beta[x]": 1 + truth } },
    { replications },
  );
  return ["q", "r.beta[x]"].map((name) => result.get("both", name).coverage.value);
}

/** The coverage of the slope in the long tail of log-normal errors, with the plain sandwich and with hc3. */
function coverageInTail(coefficients, tailRows) {
  const probability = 0.95;
  const rows = Math.round(tailRows / (1 - probability));
  const idle = Array.from({ length: coefficients - 2 }, (_, k) => `z${k + 1}`);
  const regression = model((m) => {
    quantileRegression(m, m.column("y"), m.design(["x", ...idle].join(" + ")), probability, { name: "r" });
  });
  const estimators = { plain: regression, hc3: (data) => fit(regression, data, { correction: "hc3" }) };
  const truth = { "r.beta[x]": 1 + ERRORS["log-normal"].quantiles[probability] };
  const result = simulate(
    { generate: generator("log-normal", rows, idle), estimators, truth },
    { replications: REPLICATIONS },
  );
  return Object.keys(estimators).map((name) => result.get(name, "r.beta[x]").coverage.value);
}

const formatShares = (shares) => shares.map((share) => share.toFixed(3));

function tableByDistribution(rows) {
  const lines = Object.keys(ERRORS).flatMap((errors) =>
    PROBABILITIES.map((probability) => [
      `${errors}, ${probability}`,
      ...formatShares(coverage(errors, probability, rows, REPLICATIONS)),
    ]),
  );
  return [["errors, probability", "quantile", "slope"], ...lines];
}

function tableByTailRows(coefficients) {
  const lines = TAIL_ROWS_PER_COEFFICIENT.map((each) => [
    String(each),
    ...formatShares(coverageInTail(coefficients, each * coefficients)),
  ]);
  return [["rows beyond, per coefficient", "plain", "hc3"], ...lines];
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? "").href) {
  const [first = "200", second = "2"] = process.argv.slice(2);
  console.log(formatTable(first === "tail" ? tableByTailRows(Number(second)) : tableByDistribution(Number(first))));
}
