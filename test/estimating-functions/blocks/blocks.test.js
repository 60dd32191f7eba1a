import { describe, expect, test, vi } from "vitest";
import { CATALOGUE } from "../../../estimating-functions/catalogue.ts";
import { blocks, linear, logistic, meanOf, openBlock } from "../../../estimating-functions/index.ts";
import { countRows } from "../../../estimating-functions/support/descriptives.ts";
import { coverage } from "../../../examples/quantile-coverage.js";
import { fit, fitFromSums, model } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  mestimate,
  read,
  reference,
  refusal,
  rowsIn,
  scratch,
} from "../../support/index.js";

const clinic = rowsIn("examples/clinic.csv");
const cases = [...reference("blocks"), ...reference("grouped"), ...reference("quantiles")];
const names = (result) => result.estimates.map(({ name }) => name);
const changed = (change) => clinic.map((row, i) => ({ ...row, ...change(row, i) }));
const X = "design(age + treat)";

/** The estimates of the block named b, of which there must be some. Those of `nonlinear` keep their own names, a and k. */
function estimatesOfB(result) {
  const own = result.estimates.filter(({ name }) => /^(b\b|[ak]$)/.test(name));
  expect(own).not.toEqual([]);
  return own;
}

/** Fits from the sums over the whole clinic, in two batches, with the given rows as the sample. */
function fitClinicFromSums(declared, sample) {
  return fitFromSums(declared, sample, async (step) => {
    const first = step(clinic.slice(0, 150));
    return step(clinic.slice(150)).map((sum, k) => sum + first[k]);
  });
}

describe("against values from outside the project", () => {
  test.each(cases.map((one) => [one.model.replaceAll("\n", "; "), one.source, one]))(
    "%s (%s)",
    (_, __, { model: text, estimates }) => {
      const result = fitText(text, clinic);
      expect(Object.keys(estimates)).not.toEqual([]);
      for (const [name, [estimate, stdError]] of Object.entries(estimates)) {
        const got = result.get(name);
        expectClose(got.estimate - estimate, 0, 1e-7, got.stdError);
        // The reference's bread is a central difference.
        if (stdError !== "NA") expectClose(got.stdError, stdError, 1e-6);
      }
    },
  );

  test("every block has such a case", () => {
    const all = [...cases, ...reference("other-rows")];
    expect(Object.keys(blocks).filter((name) => !all.some((one) => one.model.includes(` ${name}(`)))).toEqual([]);
  });
});

describe("the manual's examples", () => {
  const page = read("docs/blocks.md");
  const [, preamble] = /```mest preamble.mest\n(.*?)```/s.exec(page);
  const examples = [...page.matchAll(/^\| (`[^|]*\bb = [^|]*`) +\|/gm)].map(([, cell]) =>
    cell.replaceAll("`", "").replaceAll("<br>", "\n"),
  );

  test("cover every block, and the page for switchers names 39 functions", () => {
    expect(examples.map((text) => /\bb = (\w+)/.exec(text)[1])).toEqual(Object.keys(CATALOGUE));
    expect(new Set(read("docs/switching.md").match(/ee_\w+/g)).size).toBe(39);
  });

  /** What each column that has units is multiplied by. A variance has the square of its estimate's. */
  const UNITS = {
    ...{ age: 1e5, distance: 1e-6, y: 1e-8, cost: 1e8, spend: 1e8, score: 1024, time: 1e6, dose: 1e-9, response: 1e6 },
    ...{ estimate: 1e4, variance: 1e8, reported: 1e-5, intake: 1e7, followup: 1e6 },
  };
  const inOtherUnits = changed((row) =>
    Object.fromEntries(
      Object.entries(UNITS).map(([name, unit]) => [name, row[name] === null ? null : unit * row[name]]),
    ),
  );

  // A penalty is in the units of the fit over those of the coefficient's power. In least squares the fit has y's squared.
  const { age, y } = UNITS;
  const eachPenalty = (lambda, gamma, fitUnit, outcomeUnit) =>
    `concat(0, ${[outcomeUnit / age, outcomeUnit].map((unit) => (lambda * fitUnit) / unit ** gamma)})`;
  const lassoPart = 20 * 0.3 * age * y;
  const ridgePart = 20 * 0.7 * age ** 2;
  /** The settings that have units, as an example has them and in the other units. */
  const SETTINGS = [
    ["upper = 10", `upper = ${10 * UNITS.score}`],
    ["0.2 * followup", `${0.2 / UNITS.followup} * followup`],
    ["event, 5", `event, ${5 * UNITS.time}`],
    ["sex, 5", `sex, ${5 * UNITS.time}`],
    ["param a = 50", `param a = ${50 * UNITS.cost}`],
    ["ridge(y, X, 20", `ridge(y, X, ${eachPenalty(20, 2, y ** 2, y)}`],
    ["lasso(cured, X, 5", `lasso(cured, X, ${eachPenalty(5, 1, 1, 1)}`],
    ["bridge(y, X, 20", `bridge(y, X, ${eachPenalty(20, 1.5, y ** 2, y)}`],
    // One ratio serves all the coefficients, so here both columns take the same unit.
    [
      "elasticNet(y, X, 20, 0.3",
      `elasticNet(y, design(age + I(${age} * treat)), ${lassoPart + ridgePart}, ${lassoPart / (lassoPart + ridgePart)}`,
    ],
  ];
  const withOtherSettings = (text) =>
    SETTINGS.reduce((done, [given, other]) => done.replace(` ${given}`, ` ${other}`), ` ${text}`).trim();

  /** For a block that takes the log of a column with units, the estimates that a change of units adds a number to. */
  const ON_LOG_SCALE = { geometricMean: /^b\.log/, poisson: /Intercept/, glm: /Intercept/, aft: /Intercept/ };
  const blockOf = (text) => /\bb = (\w+)/.exec(text)[1];
  /** The example, with a column that has units if it has none. */
  const withUnits = (text) => text.replace("roganGladen(test, status", "$&, covariates = design(age)");
  const ownEstimates = (text, data) =>
    fitText(preamble + text, data).estimates.filter(({ name }) => !/^[pq]\./.test(name));

  test.each(examples)("units change no estimate's ratio to its standard error: %s", (example) => {
    const text = withUnits(example);
    const plain = ownEstimates(text, clinic);
    const other = ownEstimates(withOtherSettings(text), inOtherUnits);
    expect(plain).not.toEqual([]);
    expect(plain.filter(({ stdError }) => !(stdError > 0))).toEqual([]);
    // What is shifted keeps its standard error, and what is multiplied keeps its z.
    const isShifted = (name) => ON_LOG_SCALE[blockOf(text)]?.test(name);
    const invariants = (all) =>
      all.map(({ name, estimate, stdError }) => (isShifted(name) ? Math.log(stdError) : estimate / stdError));
    expectClose(invariants(other), invariants(plain), 1e-5, 1);
    // The units must have reached the block, unless it estimates a chance from ranks.
    const isMoved = other.some(({ estimate }, k) => Math.abs(estimate - plain[k].estimate) > plain[k].stdError / 10);
    expect(isMoved).toBe(!["areaUnderCurve", "kaplanMeier", "cumulativeIncidence"].includes(blockOf(text)));
  });

  /** Origins far from the data, for covariates and for outcomes whose origin is arbitrary. */
  const ORIGINS = { age: 2e7, distance: 1e6, y: 1e3, response: 1e3, estimate: 1e3, reported: 1e3, intake: 1e3 };
  const moved = changed((row) =>
    Object.fromEntries(Object.entries(ORIGINS).map(([name, by]) => [name, row[name] === null ? null : by + row[name]])),
  );
  /** These have no estimate that is free of the origin, or as written here have no column with an arbitrary one. */
  const TIED_TO_ORIGIN =
    /^(meanOf|ratioOf|geometricMean|robustMean|quantile|nonlinear|gEstimation|exponential|weibull|gompertz)$/;
  /** The estimates that are a level, and so move with an origin. */
  const LEVELS = /[iI]ntercept|\.(mean|median|cut|e0)\b|^c\[1\]/;

  test.each(examples.filter((text) => !TIED_TO_ORIGIN.test(blockOf(text))))(
    "origins change only intercepts and means: %s",
    (example) => {
      const text = withUnits(example);
      const isLevel = (name) => LEVELS.test(name) || (name === "b" && blockOf(text) === "metaAnalysis");
      const others = (data) => ownEstimates(text, data).filter(({ name }) => !isLevel(name));
      const plain = others(clinic);
      expect(plain).not.toEqual([]);
      expectSameFit(others(moved), plain, 1e-5);
    },
  );

  test.each(examples)("from sums, a block gives the fit of all the rows or else is refused: %s", async (text) => {
    for (const sample of [clinic.slice(0, 200), clinic.slice(-40)]) {
      const declared = parseModel(preamble + text, { blocks });
      const outcome = await fitClinicFromSums(declared, sample).catch((error) => error);
      if (outcome instanceof Error) expect(outcome.message).toMatch(/cannot be fitted from sums|the sample does not/);
      else expectSameFit(outcome, fit(declared, clinic), 1e-6);
    }
  });

  test.each(examples.filter((text) => !/effectiveDose|Calibration/.test(text)))(
    "a subset is the data without the other rows: %s",
    (text) => {
      const own = (result) => estimatesOfB(result).map(({ estimate }) => estimate);
      const head = preamble.replace(/\)\n(?=q|$)/g, ", subset = id > 20)\n");
      const part = fitText(head + text.replace(/\)$/, ", subset = id > 20)"), clinic);
      const alone = fitText(
        preamble + text,
        clinic.filter(({ id }) => id > 20),
      );
      // The knots of a spline span all rows, since its values are for all rows.
      if (text.includes("additive"))
        expectClose(part.get("b.beta[treat]").estimate, alone.get("b.beta[treat]").estimate, 0.02);
      else expectClose(own(part), own(alone), 1e-6, 1e-3);
    },
  );

  test.each(
    examples.filter(
      (text) => !/effectiveDose|Calibration|meta|uantile|Deviation|ridge|lasso|elasticNet|bridge|additive/.test(text),
    ),
  )("a weight is a sampling weight: %s", (text) => {
    const data = changed(({ id }) => ({ v: 1 + (id % 3) }));
    const head = preamble.replace(/\)\n(?=q|$)/g, ", weight = v)\n");
    const expectSameWeighted = (call, count, tolerance) => {
      const byOption = estimatesOfB(fitText(head + call.replace(/\)$/, ", weight = v)"), data));
      const bySampling = estimatesOfB(fitText(preamble + call, data, { weights: "v" }));
      expectSameFit(byOption.slice(0, count), bySampling.slice(0, count), tolerance);
    };
    // GEE's correlation is a moment of pairs, each of which has the product of two weights.
    if (blockOf(text) === "gee") expectSameWeighted(text, 3, 0.1);
    expectSameWeighted(text.replace('"exchangeable"', '"independent"'), undefined, 1e-6);
  });
});

describe("names", () => {
  test("follow the statement, the option, or the block and its use", () => {
    const text = `a = meanOf(y)\nderive d = meanOf(age) - meanOf(sex)\nc = linear(y, design(1), name = "line")`;
    expect(names(fitText(text, clinic))).toEqual(["a", "meanOf", "meanOf2", "line.beta[(Intercept)]", "d"]);
  });

  test("from the API give the same stack as from a file", () => {
    const declared = model((m) => {
      const p = logistic(m, m.column("treat"), m.design("age"));
      meanOf(m, linear(m, m.column("y"), m.design("age"), { weight: p.reciprocal(), subset: m.column("treat") }));
    });
    const written = `X = design(age)\nparam a[X], b[X], mu\np = sigmoid(dot(X, a))\nequation (treat - p) * X\nequation treat / p * (y - dot(X, b)) * X\nequation dot(X, b) - mu`;
    const result = fit(declared, clinic);
    expectSameFit(result, fitText(written, clinic));
    expect(names(result)).toEqual([
      "logistic.beta[(Intercept)]",
      "logistic.beta[age]",
      "linear.beta[(Intercept)]",
      "linear.beta[age]",
      "meanOf",
    ]);
  });

  test("leave out a pilot fit, which hc1 does not count either", () => {
    const [plain, hc1] = [{}, { correction: "hc1" }].map((options) =>
      fitText(`b = tobit(score, ${X}, lower = 0)`, clinic, options),
    );
    expect(names(plain)).toEqual(["b.beta[(Intercept)]", "b.beta[age]", "b.beta[treat]", "b.scale"]);
    expectClose((hc1.get("b.scale").stdError / plain.get("b.scale").stdError) ** 2, 400 / 396);
  });
});

test.each([
  [`b = logistic(visits, ${X})`, /visits is 7 on row 1, but logistic needs an outcome from 0 to 1/],
  [`b = glm(spend, ${X}, family = "gamma")`, /spend is 0 on row \d+, but glm needs an outcome above 0/],
  [`b = poisson(distance, ${X})`, /distance is -1.1 on row 2/],
  [`b = betaRegression(cured, ${X})`, /above 0 and below 1/],
  [`b = tobit(score, ${X}, lower = 1)`, /score is 0 on row 1/],
  [`b = tobit(score, ${X})`, /lower or upper/],
  [`b = multinomialLogit(grade + 1, ${X})`, /takes a column of the data, or a vector from onehot/],
  ["b = weibull(time, grade)", /grade is 2 on row 1, but weibull needs the event to be 0 or 1/],
  ["b = weibull(time, 0 * event)", /every time is censored/],
  ["b = geometricMean(distance)", /values above 0/],
  ["b = meanOf(y, weight = distance)", /a weight of 0 or more/],
  ["b = meanOf(y, subset = age > 900)", /has no rows/],
  ["b = meanOf(y, offset = 1)", /has no option offset/],
  ["b = logistic(cured, age)", /takes a vector as the covariates, such as design/],
  ["b = logistic(cured)", /takes 2 values/],
  [`b = glm(y, ${X}, family = "normal")`, /gaussian, binomial/],
  [`b = glm(y, ${X}, power = 2)`, /does not apply/],
  ["b = quantile(y, 50)", /between 0 and 1/],
  [`b = glm(cured, ${X}, family = "negative-binomial")`, /use the family "poisson"/],
  ["b = ipw(y, treat, age)", /not a probability/],
  ["b = ipw(y, grade, 0.5)", /a chance for each of the 3 levels/],
  [`b = twoStage(y, ${X}, design(age))`, /needs an instrument for each of treat/],
  ["b = fixedEffects(y, design(sex), id)", /varies within groups/],
  ["b = roganGladen(1 - test, status)", /no better than chance/],
  ["b = effectiveDose(y, 0.5)", /what emax or logLogistic returned/],
  [`b = glm(y, ${X}, family = gaussian)`, /write "gaussian" in quotes/],
  ['b = glm(age < 60 or cured, design(age), family = "binomial", link = "log")', /may have reached 0 or 1/],
  ["b = logistc(y)", /Did you mean logistic/],
])("%s is refused", (text, message) => {
  expect(refusal(() => fitText(text, clinic)).message).toMatch(message);
});

test.each([
  [`b = ridge(y, ${X}, 5)`, /not valid/],
  ["b = additive(y, design(1), age)", /not valid/],
  ["b = quantile(grade, 0.5)", /few distinct values/],
  ["b = quantile(y, 0.995)", /lie beyond the quantile/],
  ["b = instrumental(y, treat, period)", /may be weak/],
  ["b = metaAnalysis(estimate, 10 * variance)", /below 0/],
  ["b = fixedEffects(y, design(age + sex), id)", /Dropped from b.*sex/],
])("%s warns", (text, message) => {
  expect(fitText(text, clinic).warnings.join()).toMatch(message);
});

test.each(["orderedLogit", "orderedProbit"])("%s with many levels keeps its digits far from the origin", (block) => {
  const data = changed(({ visits }) => ({ level: Math.min(visits, 5) }));
  const slopes = (origin) => fitText(`b = ${block}(level, design(I(age + ${origin}) + treat))`, data).select("b.beta");
  expectSameFit(slopes(1e8), slopes(0), 1e-6);
});

test("a bad outcome outside the subset, or in a row that is dropped, is no fault", () => {
  const data = changed((_, i) => (i === 3 ? { cured: 9 } : i === 5 ? { cured: 9, age: null } : {}));
  const kept = clinic.filter((_, i) => i !== 3 && i !== 5);
  expectSameFit(
    fitText(`b = logistic(cured, ${X}, subset = not (id == 1 and period == 4))`, data),
    fitText(`b = logistic(cured, ${X})`, kept),
  );
});

test("blocks whose starts come from the data fit the complete rows", () => {
  const data = changed(
    (_, i) => [{ cost: null }, { share: null }, { dose: null }, { grade: null }, { time: null }, { y: null }][i] ?? {},
  );
  const text = `a = glm(cost, ${X}, family = "gamma")\nb = betaRegression(share, ${X})\nc = emax(response, dose)\ne = orderedLogit(grade, ${X})\nf = gompertz(time, event)\ng = lasso(y, ${X}, 3)`;
  expectSameFit(fitText(text, data), fitText(text, clinic.slice(6)), 1e-6);
});

test("a weight of 0 guards a missing outcome", () => {
  const text = (more) =>
    `v = missingWeights(followup, ${X})\nb = glm(exp(followup / 5), ${X}, family = "gamma", weight = v${more})`;
  expectSameFit(fitText(text(""), clinic), fitText(text(", subset = not missing(followup)"), clinic));
});

describe("a fit from sums, which declares its blocks on a sample", () => {
  const sample = clinic.slice(0, 200);

  test("counts all the rows where a block needs their number", async () => {
    const declared = parseModel(`b = ridge(y, ${X}, 50)`, { blocks });
    const total = model((m) => {
      const scope = openBlock(m, "total", {});
      scope.equation("score", m.column("y").mul(countRows(scope)).sub(scope.param("")));
    });
    expectSameFit(await fitClinicFromSums(total, sample), fit(total, clinic));
    const penalised = await fitClinicFromSums(declared, sample);
    expectSameFit(penalised, fit(declared, clinic));
    expect(penalised.warnings).toEqual([expect.stringMatching(/penalised/)]);
  });

  const last = Math.max(...clinic.filter(({ event }) => event).map(({ month }) => month));
  const lacking = clinic.filter(({ month }) => month < last);

  test("is refused if the sample lacks a period that has a parameter", async () => {
    const declared = parseModel(`b = pooledLogistic(month, event, ${X})`, { blocks });
    const having = clinic.filter(({ month }, i) => month >= last || i < 300);
    expectSameFit(await fitClinicFromSums(declared, having), fit(declared, clinic), 1e-6);
    await expect(fitClinicFromSums(declared, lacking)).rejects.toThrow(/a level of .*month.* that the sample does not/);
  });

  test("takes the periods of a baseline from all the rows", async () => {
    const text = `b = pooledLogistic(month, event, ${X}, baseline = design(month), subset = id > 5)`;
    const declared = parseModel(text, { blocks });
    expectSameFit(await fitClinicFromSums(declared, lacking), fit(declared, clinic), 1e-6);
  });
});

test("fixedEffects says which groups its equation absorbs", () => {
  let declared;
  const stack = model((m) => {
    const equation = vi.spyOn(m, "equation");
    blocks.fixedEffects(m, m.column("y"), m.design("age + treat"), m.column("id"));
    declared = equation.mock.calls.map(([name, , options]) => [name, options]);
  });
  fit(stack, clinic);
  expect(declared).toEqual([["fixedEffects.score", { absorbs: "id" }]]);
});

test("advice on a failure comes before the quoted line, only for the parameter that failed, and can be followed", () => {
  const failing = `b = glm(cured, ${X}, family = "negative-binomial")`;
  expect(refusal(() => fitText(failing, clinic)).message).toMatch(/use the family "poisson"\.\n {2}b = glm/);
  expect(fitText(failing.replace("negative-binomial", "poisson"), clinic).estimates).toHaveLength(3);
  const beside = `a = glm(visits, ${X}, family = "negative-binomial")\nb = logistic(age > 50, ${X})`;
  const error = refusal(() => fitText(beside, clinic));
  expect(error.parameters.join()).toMatch(/^b\.beta/);
  expect(error.message).not.toMatch(/poisson/);
});

test("block and return can still name columns and values", () => {
  const data = changed(({ period, y }) => ({ block: period, return: y }));
  expectSameFit(
    fitText("block = design(factor(block))\nreturn = 1 * return\nb = linear(return, block)", data),
    fitText("b = linear(y, design(factor(period)))", data),
  );
});

test("a value under test is not replaced by the start that a pilot fit gives", () => {
  const written = `X = ${X}\nparam b[X], s = 3\nz = (score - dot(X, b)) / s\nmaximize where(score == 0, logpnorm(z), -z^2 / 2 - log(s))`;
  const [got, want] = [
    [`b = tobit(score, ${X}, lower = 0)`, "b.beta[age]"],
    [written, "b[age]"],
  ].map(([text, name]) => fitText(text, clinic, { scoreTest: { [name]: 0 } }).statistics.score);
  expectClose(got, want, 1e-7);
  expect(got).toBeGreaterThan(50);
});

test("a block's estimates need no backticks in a test on the command line", () => {
  const [file] = scratch({ "m.mest": `b = tobit(score, ${X}, lower = 0)` });
  const { statistics } = JSON.parse(
    mestimate(["fit", file, "examples/clinic.csv", "--test=b.scale = 3, b.beta[age] = 0", "--test=b.beta", "--json"])
      .stdout,
  );
  expect([statistics.test1Df, statistics.test2Df]).toEqual([2, 3]);
});

test("the lasso soft-thresholds an orthogonal design", () => {
  const data = changed(({ period }) => ({ u: period % 2 ? 1 : -1, v: period > 2 ? 1 : -1 }));
  const plain = fitText("b = linear(y, design(u + v))", data).estimates.map(({ estimate }) => estimate);
  const cut = (Math.abs(plain[1]) + Math.abs(plain[2])) / 2;
  const shrunk = fitText(`b = lasso(y, design(u + v), ${400 * cut}, smoothing = 1e-8)`, data).estimates.map(
    ({ estimate }) => estimate,
  );
  expectClose(shrunk, [plain[0], ...plain.slice(1).map((b) => Math.sign(b) * Math.max(0, Math.abs(b) - cut))], 1e-6, 1);
});

test("a fit with a falling psi finds the bulk of the data, not a far cluster of outliers", () => {
  const data = changed(({ y }, i) => ({ y: i % 8 === 0 ? y + 1000 : y }));
  const miss = (loss) => Math.abs(fitText(`b = robustMean(y, loss = "${loss}")`, data).get("b").estimate - 6.1);
  expect(miss("tukey")).toBeLessThan(0.3);
  // The fit that it starts from is not so near.
  expect(miss("huber")).toBeGreaterThan(0.3);
});

test.each([0.05, 0.95])(
  "smoothed quantiles cover at about their level in the tail %s of skewed data",
  (probability) => {
    const [ofQuantile, ofSlope] = coverage("log-normal", probability, 400, 25);
    // With so few samples this shows only a gross fault. The manual has the measured coverage.
    expect(ofQuantile).toBeGreaterThan(0.75);
    expect(ofSlope).toBeGreaterThan(0.75);
  },
);

describe("a block defined in a model file", () => {
  const own = "block above(value, low = 0)\n  param mu\n  equation (value > low) * (value - mu)\n  return mu\n";

  test("stacks, with defaults, named arguments and names of its own", () => {
    const result = fitText(`a = above(y, low = 5)\n${own}b = above(y)`, clinic);
    expect(names(result)).toEqual(["a.mu", "b.mu"]);
    expectSameFit(result, fitText("param a, b\nequation (y > 5) * (y - a)\nequation (y > 0) * (y - b)", clinic));
  });

  test("may call others", () => {
    const text = `${own}block gap(value)\n  high = above(value, 5)\n  all = meanOf(value)\n  derive size = high - all\n  return size\ng = gap(y)`;
    expect(names(fitText(text, clinic))).toEqual(["g.high.mu", "g.all", "g.size"]);
  });

  test.each([
    ["block f(x)\n  return f(x)\na = f(y)", /uses itself/],
    [`${own}a = above()`, /needs value/],
    [`${own}a = above(y, 1, 2)`, /takes 2 values/],
    ["block exp(x)\n  return x", /already/],
    ["block f(x)\n  param mu", /return/],
    ["k = 2\nblock f(x)\n  return meanOf(k * x)\na = f(y)", /neither a column/],
  ])("%j is refused", (text, message) => {
    expect(refusal(() => fitText(text, clinic)).message).toMatch(message);
  });
});

describe("the command line", () => {
  test("lists each block with the values that it takes", () => {
    const listed = JSON.parse(mestimate(["blocks", "--json"]).stdout).blocks;
    expect(listed.map(({ name, values }) => [name, values.length])).toEqual(
      Object.keys(CATALOGUE).map((name) => [name, blocks[name].length - 1]),
    );
    for (const { name, values, options } of listed) {
      const { message } = refusal(() => fitText(`b = ${name}(${values.map(() => "y")}, unknown = 1)`, clinic));
      const known = /has no option unknown\. Its options are (.*)\.$/m.exec(message)[1].split(", ");
      expect(known.sort()).toEqual([...options, "weight", "subset", "name"].sort());
    }
  });

  test("hands the catalogue to fit and to simulate", () => {
    const [file, generator] = scratch({
      "m.mest": "b = meanOf(y)",
      "g.mjs": "export default (r) => ({ y: [r.normal(), r.normal(), r.normal()] });",
    });
    expect(mestimate(["fit", file, "examples/clinic.csv"]).stdout).toMatch(/^b +6\./m);
    expect(mestimate(["simulate", file, generator, "--truth=b=0", "--replications=5", "--threads=1"]).stdout).toMatch(
      /5 replications/,
    );
  });
});
