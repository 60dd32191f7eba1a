// The statements and functions with which a model file stands in for a procedure.
import { describe, expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { fit, model } from "../../src/index.ts";
import { ModelText } from "../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, logistic, ols, refusal, study } from "../support/index.js";

const rows = study.slice(0, 200);
const MEAN = "param mu\nequation y - mu";
const namesOf = ({ estimates }) => estimates.map(({ name }) => name);
const valuesOf = (expression, data = rows) => fitText(`v = ${expression}\n${MEAN}`, data).fitted("v");

test("select, test, a log scale and NULL report what the builder's own calls do", () => {
  const text = `${ols("age + severity")}
    derive ratio = exp(beta[severity]), scale = "log"
    derive none = NULL
    test slopes = rest(beta)
    select ratio, none, \`beta[age]\``;
  const declared = model((m) => {
    const X = m.design("age + severity");
    const beta = m.param("beta", X);
    m.equation(m.column("y").sub(X.dot(beta)).mul(X));
    m.derive("ratio", beta.at("severity").exp(), { scale: "log" });
    m.derive("none", null);
    m.test("slopes", beta.rest());
    m.select("ratio", "none", "beta[age]");
  });
  const result = fitText(text, rows);
  expect(namesOf(result)).toEqual(["ratio", "none", "beta[age]"]);
  expect(result.toJSON()).toEqual(fit(declared, rows).toJSON());
});

describe("exclude", () => {
  test("refits on the rows that the model above it keeps, with knots from those", () => {
    const first = `${logistic("ns(age, 2)", "treated")}\np = sigmoid(dot(X, beta))`;
    const rest = "param mu\nequation treated / p * (y - mu)";
    const { p } = fitText(first, rows).fitted("p");
    const limit = p.toSorted()[20] + 1e-6;
    const kept = rows.filter((_, i) => p[i] >= limit);
    const result = fitText(`${first}\nexclude p < ${limit}\n${rest}`, rows, { correction: "hc1" });
    expectSameFit(result, fitText(`${first}\n${rest}`, kept, { correction: "hc1" }));
    expect(result.warnings[0]).toMatch(`Left out ${200 - kept.length} rows by the exclude on line 5, and refitted.`);
  });

  test("may be repeated, and counts positions past the rows that were dropped", () => {
    const gappy = rows.map((row, i) => ({ ...row, y: i % 7 ? row.y : null }));
    const kept = gappy.slice(2).filter(({ y, age, sex }) => y !== null && age <= 60 && sex !== "male");
    const result = fitText(`exclude age > 60\nexclude sex == "male"\n${MEAN}`, gappy, { exclude: [0, 1] });
    expectSameFit(result, fitText(MEAN, kept));
  });
});

describe("pilot and option", () => {
  const conditions = "equation (treated / p - (1 - treated) / (1 - p)) * design(age + severity)";
  const propensity = "X = design(age)\nparam beta[X]\np = sigmoid(dot(X, beta))";
  const start = { beta: fitText(logistic("age", "treated"), rows).estimates.map(({ estimate }) => estimate) };

  test.each([
    `${propensity}\npilot equation (treated - p) * X`,
    `${propensity}\npilot maximize treated * log(p) + (1 - treated) * log(1 - p) over beta`,
    "pilot p = logistic(treated, design(age))",
  ])("two-step takes its weights at the pilot's estimate: %s", (pilot) => {
    const want = fitText(`${propensity}\n${conditions}`, rows, { gmm: "two-step", start });
    expectSameFit(fitText(`${pilot}\n${conditions}\noption gmm = "two-step"`, rows), want);
  });

  test("a fit's own option comes first, and gmm waits for surplus equations", () => {
    const text = `${propensity}\n${conditions}`;
    expectSameFit(fitText(`${text}\noption gmm = "two-step"`, rows, { gmm: "iterated" }), fitText(text, rows));
    expectSameFit(fitText(`${MEAN}\noption gmm = "cue"`, rows), fitText(MEAN, rows));
  });
});

test("functions pick, label and rescale", () => {
  expect(Object.keys(valuesOf('pick(onehot(arm, levels = c("placebo", low, high)), high, "placebo")'))).toEqual([
    "v[high]",
    "v[placebo]",
  ]);
  expect(Object.keys(valuesOf('concat(first = age, "a \\u0022b" = 2, sex == "male", severity)'))).toEqual([
    "v[first]",
    'v[a "b]',
    "v[3]",
    "v[severity]",
  ]);
  const few = [2, 4, 10].map((x) => ({ x, y: x }));
  expectClose(Object.values(valuesOf("rescale(design(x))", few)), [
    [1, 1, 1],
    [0, 0.25, 1],
  ]);
  expectClose(valuesOf("rescale(x, x < 5)", few).v, [0, 1, 4]);
  // The difference of two standard normal errors has a variance of 2.
  expectClose(valuesOf("probitmax(concat(a = 0, b = x / 5))[b]", few).v, valuesOf("pnorm(x / 5 / sqrt(2))", few).v);
});

test("data reaches a column whose name the file has taken", () => {
  const result = fitText("param y\nequation data(y) - y", rows);
  expectSameFit(result, fitText(MEAN, rows));
});

test.each(["covariance", "influence", "kronecker", "rescale", "probitmax", "data"])(
  "a block may be called %s",
  (name) => {
    expectSameFit(fitText(`block ${name}(a)\nreturn a\nparam m\nequation ${name}(y) - m`, rows), fitText(MEAN, rows));
  },
);

test("a file may still give its own values and blocks the names of these words", () => {
  const text = "block pick(a)\nreturn 2 * a\ntest = pick(y)\nselect = test / 2\nparam option\nequation select - option";
  expectSameFit(fitText(text, rows), fitText(MEAN, rows));
});

test.each([
  [`${MEAN}\nexclude y > 0`, /line 3: exclude leaves no rows/],
  [`${MEAN}\nexclude design(age)`, /one condition on the row/],
  [`${MEAN}\nexclude sqrt(-age)`, /The condition has no value/],
  [
    "param mu, nu\nequation y - mu\nexclude y > mu\nequation y - nu",
    /No equation has nu.*declare other parameters below it/,
  ],
  [
    "param mu\npilot equation y - mu\nparam nu\nexclude y > nu\nequation concat(y - mu, y - nu)",
    /nu, which the pilot above it does not fit/,
  ],
  ["param mu\npilot equation r\nr = y - mu\nequation r", /Define r above the pilot/],
  [`pilot a = exp(y)\n${MEAN}`, /This pilot has no equation/],
  [`pilot param a\n${MEAN}`, /pilot goes before an equation/],
  [`${MEAN}\noption cluster = "site"`, /There is no setting "cluster"/],
  [`${MEAN}\noption gmm = "best"`, /line 3: `gmm` cannot be "best"/],
  [`${MEAN}\nderive a = mu, scale = log`, /write "log" in quotes/],
  [`${MEAN}\nselect mu + 1`, /select takes the names/],
  [`block f(a)\nexclude a\nreturn a\n${MEAN}`, /cannot stand in a block/],
  [`v = concat(a = design(age))\n${MEAN}`, /Only a scalar can be given a label/],
  [`v = onehot(arm, levels = c(low, high))\n${MEAN}`, /lack "placebo"/],
])("%j is refused", (text, message) => {
  expect(refusal(() => fitText(text, rows)).message).toMatch(message);
});

describe("ModelText", () => {
  const fitPieces = (pieces, options) =>
    fit(
      model((m) => {
        m.define("r", 1);
        const text = new ModelText(m, options);
        for (const piece of pieces) text.add(piece);
        m.define("residual", text.value("r"));
      }),
      rows,
    );

  test("shares its names and blocks among its pieces, and keeps them from the model", () => {
    const pieces = ["block half(a)\nreturn a / 2\nparam age", "r = half(2 * y) - age", "equation r\nb = meanOf(y)"];
    const result = fitPieces(pieces, { blocks });
    expect(namesOf(result)).toEqual(["age", "b"]);
    expectSameFit(result.select("age"), result.select("b"));
    expectClose(result.fitted("residual").residual[0], rows[0].y - result.get("b").estimate);
    expect(result.fitted("r").r[0]).toBe(1);
  });

  test("gives a line only for a text that has a name", () => {
    expect(refusal(() => fitPieces(["r = 2 * arm"])).message).toMatch(/^Column "arm" is text/);
    expect(refusal(() => fitPieces(["r = 2 * arm"], { file: "own" })).message).toMatch(/^own:1:7: /);
    expect(refusal(() => fitPieces(["r = y", "r = age"])).message).toMatch("r is named in an earlier text");
  });
});
