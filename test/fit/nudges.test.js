// An influence value is the derivative of the estimate in the log of its row's weight. That is checked by refitting, for random
// models of each kind that sees other rows.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { expectClose, fitText, random, rowsOf } from "../support/index.js";

const UNITS = 40;
const VISITS = 3;

/** A central difference with this step in the log of a weight is right to about 1e-6 of the largest influence. */
const NUDGE = 2e-3;
const TOLERANCE = 2e-5;

function sample(seed) {
  const draw = random(seed);
  return rowsOf(UNITS, (id) => {
    const effect = draw.normal();
    const group = { id, w: 0.5 + draw.uniform(), base: draw.normal(), arm: draw.logistic(0) };
    return rowsOf(VISITS, (visit) => {
      const x = draw.normal();
      const time = 1 + Math.ceil(8 * draw.exponential() * Math.exp(-0.4 * x));
      const status = draw.pick([0, 1, 1, 2]);
      const outcomes = {
        y: x + 1.5 * effect + draw.normal(),
        count: draw.poisson(Math.exp(1 + 0.3 * x + 0.7 * effect)),
      };
      return {
        ...group,
        ...outcomes,
        visit,
        x,
        a: draw.logistic(0.5 * x),
        g: draw.pick(["u", "v"]),
        time,
        status,
        event: +(status > 0),
        entry: draw.pick([0, 0, 1]),
      };
    });
  }).flat();
}

const one = (...choices) => fc.constantFrom(...choices);
const text = (parts, ...holes) => fc.tuple(...holes).map((filled) => String.raw({ raw: parts }, ...filled));

const PROPENSITY = "p = logistic(a, design(x))\nipw = a / p + (1 - a) / (1 - p)\n";
const weight = one("1", "ipw", "exp(x / 3)", "ipw / mean(ipw)");
const comparison = one(
  "(time >= own(time))",
  "(x <= own(x))",
  "(g == own(g))",
  "(entry < own(time))",
  "(y < own(y) or a == own(a))",
  "1",
);
const kernel = one("1", "dnorm(x - own(x))", "exp(-(p - own(p))^2)", "(1 + abs(y - own(y)))");
const value = one("y", "p * y", "y - mean(y)", "mean((x <= own(x)) * p)", "own(p) * y + x");
const ofEarlierRows = one("x", "p", "x - mean(x)", "mean((x <= own(x)) * p)");

/** For each kind: its models, and whether its rows are nudged a whole unit at a time. */
const KINDS = {
  "means in an equation": [
    text`${one(PROPENSITY)}K = ${comparison} * ${comparison} * ${kernel}\nparam b[2]\nequation concat(1, x) * (mean(K * (${value})) / mean(K) - b[1] - b[2] * x)`,
  ],
  "means in an objective": [
    text`${one(PROPENSITY)}param b, c\neta = b * x + c * ${one("a", "p * y", "(y - mean(y))")}\nS0 = mean((time >= own(time)) * ${one("1", "(g == own(g))", "(entry < own(time))")} * ${kernel} * exp(eta))\nmaximize event * ${weight} * (eta - log(S0)) over b, c`,
  ],
  "means in a derived value": [
    text`${one(PROPENSITY)}derive d = mean(${weight} * sqrt(mean(${comparison} * ${kernel} * (${value})^2))) / mean(p)`,
  ],
  cox: [
    text`${one(PROPENSITY)}b = cox(time, event, design(a + y), weight = ${weight}, ties = ${one('"efron"', '"breslow"')}${one("", ", entry = entry", ", strata = g")})\ns = gFormula(a, given(b, time = 6))`,
  ],
  "curves with no model": [
    text`${one(PROPENSITY)}b = ${one("kaplanMeier(time, event, [4, 9]", "restrictedMean(time, event, 9, entry = entry", "cumulativeIncidence(time, status, 7", "areaUnderCurve(a, time", "areaUnderCurve(event, p, bandwidth = 0.1")}, weight = ${weight}${one("", ", subset = x > -1")})`,
  ],
  "lags and running totals": [
    text`${one(PROPENSITY)}h = ${ofEarlierRows}\nz = ${one("lag(h, visit, id, first = 0)", "cumsum(h, visit, id)", "cumprod(sigmoid(h), visit, id)", "lag(cumsum(h, visit, id), visit, id, first = 0)", "groupmean(h, id)")}\nparam b\nequation ${one("z * (y - b * z)", "mean((x <= own(x)) * z) - b")}`,
    true,
  ],
  "random effects": [
    text`random u per id\nparam b, c, sd = 1\neta = b + c * ${one("x", "(x - mean(x))")} + sd * u\nmaximize marginal(${one("count * eta - exp(eta)", "logdnorm(y, eta, 1)")})\nderive m = mean(expected(sigmoid(eta)))`,
    true,
  ],
  "blocks for groups, with estimated weights": [
    text`p = logistic(arm, design(base))\nb = ${one('mixed(count, design(x), id, family = "poisson"', "mixed(y, design(x), id", 'gee(y, design(x), id, correlation = "ar1", time = visit', 'gee(a, design(x), id, family = "binomial", correlation = "unstructured", time = visit')}, weight = 1 / where(arm, p, 1 - p))`,
    true,
  ],
};

test.each(Object.entries(KINDS))("influence values match a nudge of the weight: %s", async (_, [models, byUnit]) => {
  const property = fc.property(models, fc.nat(1000), fc.nat(UNITS * VISITS - 1), (model, seed, position) => {
    const rows = sample(seed);
    const isNudged = (row, k) => (byUnit ? row.id === rows[position].id : k === position);
    const fitWith = (change) =>
      fitText(
        model,
        rows.map((row, k) => (isNudged(row, k) ? { ...row, w: row.w * Math.exp(change) } : row)),
        { weights: "w" },
      );
    const influence = fitWith(0).influence();
    const [up, down] = [NUDGE, -NUDGE].map(fitWith);
    expect(Object.keys(influence).length).toBeGreaterThan(0);
    // An estimate that is 0 whatever the weights has only rounding for its influence, and so takes a scale from the others.
    const least = 1e-6 * Math.max(...Object.values(influence).flatMap((values) => [...values].map(Math.abs)));
    for (const [name, values] of Object.entries(influence)) {
      const slope = (up.get(name).estimate - down.get(name).estimate) / (2 * NUDGE);
      const own = values.reduce((total, one, k) => total + (isNudged(rows[k], k) ? one : 0), 0);
      expectClose(own, rows.length * slope, TOLERANCE, Math.max(least, ...values.map(Math.abs)));
    }
  });
  await fc.assert(property, { seed: 20, numRuns: Number(process.env.RUNS ?? 12), endOnFailure: true });
});
