import { describe, expect, test } from "vitest";
import { effects } from "../../estimating-functions/index.ts";
import { DataError, fit, ModelError, OptionError } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  logistic,
  mestimate,
  ols,
  random,
  refusal,
  rowsOf,
  scratch,
  study,
} from "../support/index.js";

describe("calendar years and their powers", () => {
  const data = study.map((row, i) => ({ ...row, t: (i % 21) - 10, year: 2000 + (i % 21) - 10 }));
  const cubic = (x) => `${x} + I(${x}^2) + I(${x}^3)`;
  /** Each is written in x, and its last estimate does not depend on where x has its zero. */
  const models = {
    "a design": (x) => logistic(cubic(x), "recovered"),
    "an objective": (x) => `X = design(${cubic(x)})\nparam b[X]\nmaximize logpnorm((2 * recovered - 1) * dot(X, b))`,
    "a stack that predicts": (x) => `${ols(cubic(x))}\nparam mu\nequation dot(X, beta) - mu`,
    "a derived prediction": (x) =>
      `${ols(cubic(x))}\nv = ${x === "t" ? 3 : 2003}\nderive at = dot(concat(1, v, v^2, v^3), beta)`,
    "a penalty on one entry": (x) =>
      `X = design(${cubic(x)})\nparam b[X]\nminimize (y - dot(X, b))^2 + 1e4 * b["I(${x}^3)"]^2`,
    "equations written out": (x) =>
      `param a, b, c\nr = visits - exp(a + b * ${x} + c * ${x}^2)\nequation r\nequation r * ${x}\nequation ${x}^2 * r`,
    "an objective written out": (x) =>
      `param a, b, c\nminimize softplus(a + b * ${x} + c * ${x}^2) - recovered * (a + b * ${x} + c * ${x}^2)`,
    "cut points beside a design": (x) =>
      `X = design(0 + ${x} + I(${x}^2))\nparam lo, gap, b[X]\nF = sigmoid(lo - dot(X, b))\nG = sigmoid(lo + exp(gap) - dot(X, b))\nmaximize log(where(y < 20, F, where(y < 25, G - F, 1 - G)))`,
  };
  test.each(Object.entries(models))("change nothing in %s", (_, write) => {
    for (const options of [{}, { cluster: "site", weights: "w" }]) {
      const [got, want] = ["year", "t"].map((x) => fitText(write(x), data, options));
      expectSameFit([got.estimates.at(-1)], [want.estimates.at(-1)], 1e-7);
      expect(got.warnings).toEqual([]);
    }
  });

  test("the bread and the influence values are those of the model as it was written", () => {
    const [result, centred] = ["year", "t"].map((x) => fitText(ols(cubic(x)), data));
    const mean = (power) => data.reduce((sum, { year }) => sum + year ** power, 0) / 800;
    expectClose(
      result.bread().values,
      rowsOf(4, (j) => rowsOf(4, (k) => -mean(j + k))),
      1e-10,
    );
    expectClose(result.influence()["beta[I(year^3)]"], centred.influence()["beta[I(t^3)]"], 1e-7, 0.01);
  });
});

test("a variance from raw moments keeps its standard error at a large offset", () => {
  const text = "param a, b\nequation y - a\nequation y^2 - b\nderive v = b - a^2";
  for (const options of [{}, { cluster: "site" }]) {
    expectClose(
      fitText(
        text,
        study.map((row) => ({ ...row, y: row.y + 1e5 })),
        options,
      ).get("v").stdError,
      fitText(text, study, options).get("v").stdError,
      1e-6,
    );
  }
});

describe("starts", () => {
  test.each([
    [logistic("age", "recovered"), { beta: [-300, 40] }],
    [logistic("age + severity", "recovered"), { beta: 1e6 }],
    ["X = design(age)\nparam beta[X]\nequation (income - exp(dot(X, beta))) * X", { "beta[(Intercept)]": -200 }],
    ["X = design(age)\nparam beta[X]\nequation (income - exp(dot(X, beta))) * X", { beta: [300, 0], "beta[age]": 0.5 }],
    ["X = design(age)\nparam beta[X]\nequation (income - exp(dot(X, beta))) * X", { beta: 5000 }],
    ["param s = 1\nequation log(s) - log(w)", { s: 1e9 }],
  ])("a far one is recovered from (%#)", (text, start) => {
    expectSameFit(fitText(text, study, { start }), fitText(text));
  });

  test("a variance that starts at 0 under a log or a root is found", () => {
    const want = fitText("param mu, v\nequation y - mu\nequation (y - mu)^2 - v");
    for (const scale of ["log(v) + (y - mu)^2 / v", "2 * log(sqrt(v)) + ((y - mu) / sqrt(v))^2"])
      expectSameFit(fitText(`param mu, v\nminimize ${scale}`), want);
  });

  test("one is guessed from the data, and one that cannot be is asked for by name", () => {
    const text = "param top\nequation log(top - income) - 13";
    expectSameFit(fitText(text), fitText(text, study, { start: { top: 1e6 } }).estimates);
    const narrow = "param a\nequation sqrt(1e-20 - (a - 1234.5)^2) - 1e-11 * age";
    expect(refusal(() => fitText(narrow)).message).toMatch(/give a a start/);
  });

  test.each([{ start: { bta: 1 } }, { start: { beta: [1, 2, 3] } }, { restarts: -1 }, { seed: 3 }])(
    "%j is refused",
    (options) => {
      expect(refusal(() => fitText(ols("age"), study, options))).toBeInstanceOf(OptionError);
    },
  );
});

describe("restarts", () => {
  const cubic = "param a\nequation (a - 1) * (a + 2) * (a - 5) * w + severity / 1e9";
  const rootsOf = (result) => result.roots.map(({ parameters }) => Math.round(parameters.a));

  test("report each distinct root, the same for the same seed", () => {
    const result = fitText(cubic, study, { restarts: 60 });
    expect(rootsOf(result).sort()).toEqual([-2, 1, 5]);
    expect(result.warnings.join()).toMatch(/3 distinct roots/);
    expect(result.estimates).toEqual(fitText(cubic).estimates);
    expect(result.toJSON()).toEqual(fitText(cubic, study, { restarts: 60, seed: 1 }).toJSON());
    expect(result.roots).not.toEqual(fitText(cubic, study, { restarts: 60, seed: 2 }).roots);
  });

  test("pick the best of an objective's optima", () => {
    const data = { y: [...rowsOf(20, (i) => i / 20), ...rowsOf(60, (i) => 9 + i / 60)] };
    const text = "param a = 1\nmaximize exp(-(y - a)^2)";
    expect([
      Math.floor(fitText(text, data).get("a").estimate),
      Math.floor(fitText(text, data, { restarts: 40 }).get("a").estimate),
    ]).toEqual([0, 9]);
  });

  test("find one root where there is one, and work from the command line", () => {
    expect(fitText(logistic("age", "recovered"), study, { restarts: 10 }).roots).toMatchObject([{ hits: 11 }]);
    const { stdout } = mestimate([
      "fit",
      ...scratch({ model: cubic }),
      "examples/study.csv",
      "--start",
      "a=6",
      "--restarts=60",
    ]);
    expect(stdout).toMatch(/root 1 +root 2 +root 3\na +5 /);
  });
});

describe("a point that is no estimate", () => {
  const data = study.map((row, i) => ({
    ...row,
    sure: +(i % 9 === 0 && row.recovered),
    z: [0.1, 0.1, -0.1, -0.1][i % 4],
    x: [0.3, -0.3][i % 2] + i / 1e19,
  }));
  const head = "X = design(severity + sure)\nparam b[X]\neta = dot(X, b)\n";
  test.each([
    [
      "a probability that rounds to 1",
      `${head}p = -expm1(-exp(eta))\nequation (recovered - p) * exp(eta) / p * X`,
      "diverges",
      "b[sure]",
    ],
    ["a separated probit", `${head}maximize logpnorm((2 * recovered - 1) * eta)`, "diverges", "b[sure]"],
    ["a level with no events", `${head}equation (visits * (1 - sure) - exp(eta)) * X`, "diverges", "b[sure]"],
    ["a saddle", "param a, b\nmaximize (age - b)^2 - (y - a)^2", "not-an-optimum", "b"],
    [
      "a derivative that cancels to rounding",
      "param b\nequation (z + 0.7 - 0.7) * (y - b * (x + 0.1))",
      "not-identified",
      "b",
    ],
    ["a derived value that jumps", "param a\nequation severity - a\nderive positive = a > 0", "jump", "a"],
  ])("%s", (_, text, reason, name) => {
    expect(refusal(() => fitText(text, data))).toMatchObject({ reason, parameters: expect.arrayContaining([name]) });
  });
});

describe("warnings", () => {
  test("few clusters, counted among the rows left", () => {
    const data = study.map((row) => ({ ...row, w: +(row.site <= 12) }));
    expect(fitText(ols("age"), data, { cluster: "site", weights: "w" }).warnings).toContainEqual(
      expect.stringMatching(/only 12 clusters of site/),
    );
    expect(fitText(ols("age"), data, { cluster: "site" }).warnings).toEqual([]);
  });

  test("a level with one row", () => {
    expect(fitText(ols("age + arm"), study.with(0, { ...study[0], arm: "lone" })).warnings).toEqual([
      expect.stringMatching(/^beta\[arm=lone\] rests on a single row \(row 1\).*too small/),
    ]);
  });

  test("a cluster's own dummy", () => {
    expect(fitText(ols("age + I(site == 3)"), study, { cluster: "site" }).warnings).toEqual([
      expect.stringMatching(/^beta\[I\(site == 3\)\] rests on a single cluster of site \(3\).*too small/),
    ]);
  });

  test("ids that were rounded before they came", () => {
    expect(
      fitText(
        ols("1"),
        study.map((row) => ({ ...row, id: row.site * 1e17 })),
        { cluster: "id" },
      ).warnings.join(),
    ).toMatch(/beyond 2\^53/);
  });
});

describe("effects", () => {
  const base = { outcome: "y", treatment: "arm", covariates: "age + severity" };

  test("warns of poor overlap and extreme weights, with each level's effective sample size", () => {
    const draw = random(8);
    const data = rowsOf(1500, () => draw.normal()).map((x) => ({
      x,
      y: x + draw.normal(),
      arm: ["a", "b", "c"][draw.softmax([0, 3 * x, x])],
    }));
    const result = effects(data, { ...base, covariates: "x", method: "ipw" });
    const weights = result.fitted("weight")["weight[b]"];
    const size = Math.round(weights.reduce((a, b) => a + b) ** 2 / weights.reduce((a, b) => a + b * b, 0));
    expect(result.warnings).toEqual([
      expect.stringMatching(new RegExp(`Poor overlap.*Extreme weights.*a: \\d+ of \\d+, b: ${size} of \\d+, c: `)),
    ]);
    for (const estimand of ["ate", "att"]) expect(effects(study, { ...base, estimand }).warnings).toEqual([]);
  });

  test.each([
    [{ treatment: "severity", covariates: "age" }, study, /severity looks continuous/],
    [{ treatment: "age", covariates: "1" }, study, /age looks continuous/],
    [{}, study.map((row) => ({ ...row, y: row.arm === "low" ? row.y : null })), /single level "low"/],
  ])("refuses a treatment that has no levels to compare (%#)", (options, data, message) => {
    const error = refusal(() => effects(data, { ...base, ...options }));
    expect([error instanceof DataError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });

  const regions = study.map((row, i) => ({ ...row, region: ["east", "north", "west"][i % 3] }));
  describe.each([
    { method: "wols" },
    { method: "regression" },
    { method: "ipw" },
    { estimand: "att", gps: "pairwise", contrasts: ["high - placebo", "low - placebo"] },
  ])("with %j", (options) => {
    test.each([
      ["low", "region", "west"],
      ["high", "region", "east"],
      ["high", "recovered", 0],
      ["placebo", "recovered", 1],
    ])("names level %s, which never occurs with %s = %s", (level, name, value) => {
      const data = regions.filter((row) => row.arm !== level || row[name] !== value);
      const { message } = refusal(() => effects(data, { ...base, ...options, covariates: "age + region + recovered" }));
      expect(message).toContain(`fitted: level ${level} of arm never occurs with ${name} = ${value}.`);
    });
  });
});

describe("limits", () => {
  const many = (n, make, joiner) => rowsOf(n, make).join(joiner);
  const data = {
    id: rowsOf(5000, (i) => i),
    y: rowsOf(5000, Math.sin),
    g: rowsOf(5000, (i) => i % 100),
    h: rowsOf(5000, (i) => i % 97),
  };
  test.each([
    ["parameters", "param b[4000], c", /4,000 parameters/],
    ["parameters, in a product", "param b[4000, 4000, 4000]", /4,000 parameters/],
    ["levels", "D = onehot(id)", /4,000 distinct values/],
    ["terms", `X = design((${many(40, (k) => `I(y^${k})`, " + ")})^20)`, /4,000 terms/],
    ["columns", "X = design(factor(g):factor(h))", /4,000 columns/],
    ["brackets", `x = ${"(".repeat(5000)}1${")".repeat(5000)}`, /100 deep/],
    ["signs", `x = ${"-".repeat(50_000)}1`, /100 deep/],
    ["powers", `x = ${many(5000, () => "y", "^")}`, /100 deep/],
    ["brackets in a formula", `X = design(${"(".repeat(5000)}y${")".repeat(5000)})`, /100 deep/],
    ["entries", `v0 = concat(y, y)\n${many(40, (k) => `v${k + 1} = concat(v${k}, v${k})`, "\n")}`, /limit/],
    [
      "operations",
      `param b[400]\nM = outer(b, b)\n${many(50, (k) => `x${k} = M + ${k + 1}`, "\n")}`,
      /200,000 operations/,
    ],
    ["derivatives", "param b[3000]\nequation softmax(b * y) - b", /200,000 operations/],
  ])("past the limit on %s a model is refused", (_, text, message) => {
    const error = refusal(() => fitText(text, data));
    expect([error instanceof ModelError || error instanceof DataError, error.message]).toEqual([
      true,
      expect.stringMatching(message),
    ]);
  });

  test("names such as __proto__ are plain names, for parameters, levels and starts too", () => {
    const rows = [1, 2, 4, 9].map((y, i) => ({ y, g: ["__proto__", "constructor"][i % 2] }));
    const text = "toString = onehot(g)\nparam __proto__[toString]\nequation toString * (y - __proto__)";
    const result = fitText(text, rows, { start: JSON.parse('{"__proto__": 1}'), restarts: 1 });
    expect(result.roots[0].parameters).toEqual({ "__proto__[__proto__]": 2.5, "__proto__[constructor]": 5.5 });
    expect(refusal(() => fitText("x = constructor(1)")).message).toMatch(/no function/);
  });
});

test("a refit that reuses its plans still refuses a saddle", () => {
  const declared = parseModel("param a\nmaximize -x * (y - a)^2");
  expectClose(fit(declared, { x: [1, 1], y: [1, 3] }).get("a").estimate, 2);
  expect(refusal(() => fit(declared, { x: [-1, -1], y: [1, 3] })).reason).toBe("not-an-optimum");
});

test("a variance that overflows is refused", () => {
  expect(refusal(() => fitText("param a\nequation y - a\nderive big = 1e200 * a"))).toMatchObject({
    reason: "not-finite",
    parameters: ["big"],
  });
});

test.each([0, 30, 100, 300, 600, 1000, 1950, 4000, 1e4, 1e5])(
  "a cubic loses no digits to an offset of %i",
  (offset) => {
    const last = (rows, formula) => fitText(ols(formula), rows).estimates.slice(-1);
    const moved = study.map((row) => ({ ...row, age: row.age + offset }));
    // Past 4000, rounding the cube itself costs more than that.
    for (const formula of ["age + I(age^2)", ...(offset <= 4000 ? ["age + I(age^2) + I(age^3)"] : [])])
      expectSameFit(last(moved, formula), last(study, formula), 1e-8);
  },
);
