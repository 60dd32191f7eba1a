// Every figure that is reported, by every route, is held to the same invariances.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { expression, fit, loadResult, model, scoreTest } from "../../dist/index.js";
import { readTable } from "../../dist/node.js";
import { expectClose, random, rowsOf } from "../support/index.js";

const VARIANCES = [
  {},
  { correction: "hc1", df: "auto" },
  { correction: "hc3" },
  { correction: "hc2", df: "satterthwaite" },
  { cluster: "site", df: "auto" },
  { cluster: "site", correction: "hc2", df: "satterthwaite" },
  { cluster: ["site", "wave"] },
  { cluster: "site", strata: "region", df: "auto" },
  { hac: 2, time: "wave", df: "auto" },
];

const PLAIN = { unit: 1, origin: 0, outcomeUnit: 1, levels: ["a", "b", "c"], order: [0, 1, 2, 3, 4, 5] };

function sampleOf(draw, size) {
  return rowsOf(size, (i) => {
    const x = 8 * draw.normal();
    const level = i % 3;
    const site = i % 32;
    const y = draw.poisson(Math.exp(1 + x / 30 + level / 4 + Math.sin(site) / 4 + Math.sin(i % 25) / 4));
    return {
      x,
      level,
      y,
      z: draw.normal(),
      site,
      region: site % 4,
      wave: i % 25,
      w: 0.5 + draw.uniform(),
      f: 1 + (i % 2),
    };
  });
}

function recoded(rows, { unit, origin, outcomeUnit, levels }) {
  return rows.map((row) => ({ ...row, x: unit * (row.x + origin), y: outcomeUnit * row.y, level: levels[row.level] }));
}

/** The mean at a standard x of 3 in the first level, the contrast of two levels, and their product, in standard units. */
function functionsOf(at, { unit, origin, outcomeUnit, levels }, link) {
  const x = unit * (3 + origin);
  const effectOf = (level) => (level === levels.toSorted()[0] ? 0 : at(`b[level=${level}]`));
  const values = {
    b0: at("b[(Intercept)]"),
    b1: at("b[x]"),
    b2: at("b[I(x^2)]"),
    b3: at("b[I(x^3)]"),
    first: effectOf(levels[0]),
    second: effectOf(levels[1]),
    x,
    outcomeUnit,
  };
  const eta = "b0 + first + b1 * x + b2 * x^2 + b3 * x^3";
  const mean = expression(link === "log" ? `exp(${eta}) / outcomeUnit` : `(${eta}) / outcomeUnit`, values);
  const gap = expression(link === "log" ? "second - first" : "(second - first) / outcomeUnit", values);
  return { mean, gap, product: mean.mul(gap), flat: [values.b1, values.b2, values.b3] };
}

function modelOf(coding, link, isOverIdentified) {
  return model((m) => {
    const X = m.design("x + I(x^2) + I(x^3) + level");
    const b = m.param("b", X);
    const residual = m.column("y").sub(link === "log" ? X.dot(b).exp() : X.dot(b));
    const { order } = coding;
    if (order === PLAIN.order) m.equation(residual.mul(X));
    else for (const k of order) m.equation(residual.mul(X.at(X.labels()[k])));
    if (isOverIdentified) m.equation(residual.mul(m.column("z")));
    const { mean, gap, product, flat } = functionsOf((name) => b.at(name.slice(2, -1)), coding, link);
    for (const [name, value] of Object.entries({ mean, gap, product })) m.derive(name, value);
    m.test("flatInModel", m.concat(...flat));
    m.test("pairInModel", m.concat(mean.sub(3), gap));
  });
}

const ofEstimate = ({ estimate, stdError, lower, upper, statistic, pValue }) => [
  estimate,
  stdError,
  lower,
  upper,
  statistic,
  pValue,
];
const ofTest = ({ statistic, df, pValue }) => [statistic, df, pValue];
const named = (statistics, name) => [statistics[name], statistics[`${name}Df`], statistics[`${name}PValue`]];

/** Each figure by its first route, after checking that every other route gives the same. */
function figuresOf(data, coding, { link, variance, gmm }, more = {}) {
  const declared = modelOf(coding, link, gmm !== undefined);
  const own = (e) => functionsOf(e, coding, link);
  const tests = { flat: (e) => own(e).flat, pair: (e) => [own(e).mean.sub(3), own(e).gap, e("gap")] };
  const contrasts = Object.fromEntries(
    ["mean", "gap", "product"].map((name) => [`${name} again`, (e) => own(e)[name]]),
  );
  const options = { weights: "w", ...variance, ...more };
  const nulls = gmm ? undefined : { "b[I(x^2)]": 0, "b[I(x^3)]": 0 };
  const result = fit(declared, data, { ...options, gmm, tests, scoreTest: nulls });
  const saved = loadResult(JSON.stringify(result), { contrasts, tests });
  // Without the data there are no Satterthwaite degrees of freedom for a new contrast.
  const known = (figures, count) => (variance.df === "satterthwaite" ? figures.slice(0, count) : figures);
  const agreed = (first, ...others) => {
    for (const other of others) expectClose(other, first.slice(0, other.length), TOLERANCE, 1);
    return first;
  };
  const estimates = ["mean", "gap", "product"].map((name) =>
    agreed(
      ofEstimate(result.get(name)),
      ofEstimate(result.derive(name, contrasts[`${name} again`])),
      known(ofEstimate(saved.get(`${name} again`)), 2),
      known(ofEstimate(loadResult(JSON.stringify(result.select("b"))).derive(name, contrasts[`${name} again`])), 2),
    ),
  );
  const walds = ["flat", "pair"].map((name) =>
    agreed(
      named(result.statistics, `${name}InModel`),
      named(result.statistics, name),
      ofTest(result.test(tests[name])),
      known(named(saved.statistics, name), 2),
    ),
  );
  const { J, jDf, jPValue, df } = result.statistics;
  const last = gmm
    ? [J, jDf, jPValue]
    : agreed(named(result.statistics, "score"), ofTest(scoreTest(declared, data, nulls, options)));
  const covariance = result.select("mean", "gap", "product").covariance;
  return { result, figures: [estimates, walds, last, covariance, variance.df === "auto" ? df : []] };
}

/** A cubic about an origin of 250 standard deviations cancels eight digits, which leaves six to spare. */
const TOLERANCE = 1e-5;

const settings = fc.record({
  seed: fc.nat(),
  link: fc.constantFrom("identity", "log"),
  variance: fc.constantFrom(...VARIANCES),
  gmm: fc.constantFrom(undefined, undefined, undefined, "two-step", "iterated"),
});

test("no estimate, interval, contrast or test changes with how the problem is put, on any route", async () => {
  const seen = new Set();
  const property = fc.property(settings, ({ seed, ...drawn }) => {
    // Several ways of clustering need not give weights.
    const setting = { ...drawn, gmm: Array.isArray(drawn.variance.cluster) ? undefined : drawn.gmm };
    const draw = random(seed);
    const rows = sampleOf(draw, 400);
    const shuffled = (items) =>
      items
        .map((item) => [draw.uniform(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item);
    const { result, figures: want } = figuresOf(recoded(rows, PLAIN), PLAIN, setting);
    const holds = (data, change, more) => {
      const coding = { ...PLAIN, ...change };
      expectClose(figuresOf(recoded(data, coding), coding, setting, more).figures, want, TOLERANCE, 1);
    };
    const units = () => ({ unit: 10 ** (12 * draw.uniform() - 6), outcomeUnit: 10 ** (12 * draw.uniform() - 6) });
    const weightScale = 10 ** (20 * draw.normal());
    holds(rows, { ...units(), origin: 2015 });
    holds(
      shuffled(rows).map((row) => ({ ...row, w: weightScale * row.w })),
      { levels: ["q", "b", "k"] },
    );
    holds(rows, { origin: 2015, order: shuffled(PLAIN.order) });
    seen.add(setting.variance);

    if (!setting.variance.hac) {
      const repeated = rows.flatMap((row) => Array(row.f).fill(row));
      const counted = figuresOf(recoded(rows, PLAIN), PLAIN, setting, { frequency: "f" });
      expectClose(counted.figures, figuresOf(recoded(repeated, PLAIN), PLAIN, setting).figures, TOLERANCE, 1);
    }
    if (!setting.gmm) {
      const NUDGE = 1e-4;
      const coding = { ...PLAIN, origin: 2015 };
      const nudged = (by) =>
        fit(modelOf(PLAIN, setting.link), recoded(rows.with(5, { ...rows[5], w: rows[5].w * (1 + by) }), PLAIN), {
          weights: "w",
        });
      const slope = (nudged(NUDGE).get("product").estimate - nudged(-NUDGE).get("product").estimate) / (2 * NUDGE);
      const far = fit(modelOf(coding, setting.link), recoded(rows, coding), { weights: "w" });
      for (const own of [result, far])
        expectClose(own.influence().product[5] / rows.length, slope, TOLERANCE, result.get("product").stdError);
    }
  });
  await fc.assert(property, { seed: 15, numRuns: 25, endOnFailure: true });
  expect(seen.size).toBe(VARIANCES.length);
});

test("nor does any bit of them change with the number of threads", async () => {
  const coding = { ...PLAIN, origin: 2015 };
  const rows = recoded(sampleOf(random(2), 120_000), coding);
  const figures = [];
  for (const threads of [1, 2])
    figures.push(figuresOf(await readTable(rows, { threads }), coding, { link: "log", variance: {} }).figures);
  expect(figures[1]).toEqual(figures[0]);
});
