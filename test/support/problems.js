// Seeded problems in random units, each with a solution computed apart from the engine: the same equations written as
// plain functions in standard units, solved from the true values with numerical derivatives.
import { inverse, Matrix } from "ml-matrix";
import { lgamma, logpnorm, sigmoid } from "../../src/base/special.ts";
import { random } from "./random.js";

const { exp, log } = Math;
const eta = (t, r, from = 0) => t[from] + t[from + 1] * r.x1 + t[from + 2] * r.x2;
const timesX = (s, r) => [s, s * r.x1, s * r.x2];
const HEAD = "X = design(x1 + x2)\nparam b[X]\neta = dot(X, b)\n";
const censored = (time, d) => {
  const end = 3 * d.exponential();
  return { y: Math.min(time, end), seen: +(time <= end) };
};

/** How coefficients change when x becomes unit * (x + offset), the predictor is scaled, and a constant is added. */
function coefficients([b0, b1, b2], u, scale = 1, shift = 0) {
  return [scale * (b0 - b1 * u.offset[0] - b2 * u.offset[1]) + shift, (scale * b1) / u.x[0], (scale * b2) / u.x[1]];
}
const unitless = { hasUnit: false, convert: (t, u) => [...coefficients(t, u), ...t.slice(3)] };
const logScale = { convert: (t, u) => [...coefficients(t, u, 1, log(u.y)), ...t.slice(3)] };
const curve = { offsets: false, truth: (d) => [2 + d.uniform(), 0.5 + d.uniform()], covariate: (d) => 4 * d.uniform() };

/** Each has a model file, and either psi or an objective to maximise. */
export const FAMILIES = {
  logistic: {
    ...unitless,
    text: `${HEAD}equation (y - sigmoid(eta)) * X`,
    outcome: (t, r, d) => ({ y: d.logistic(eta(t, r)) }),
    psi: (t, r) => timesX(r.y - sigmoid(eta(t, r)), r),
  },
  probit: {
    ...unitless,
    text: `${HEAD}maximize y * log(pnorm(eta)) + (1 - y) * log(1 - pnorm(eta))`,
    outcome: (t, r, d) => ({ y: +(eta(t, r) + d.normal() > 0) }),
    objective: (t, r) => logpnorm((2 * r.y - 1) * eta(t, r)),
  },
  "complementary log-log": {
    ...unitless,
    text: `${HEAD}h = exp(eta)\np = -expm1(-h)\nequation (y - p) * h / p * X`,
    outcome: (t, r, d) => ({ y: +(d.exponential() < exp(eta(t, r))) }),
    psi: (t, r) => timesX((r.y / -Math.expm1(-exp(eta(t, r))) - 1) * exp(eta(t, r)), r),
  },
  Poisson: {
    ...logScale,
    text: `${HEAD}equation (y - exp(eta)) * X`,
    outcome: (t, r, d) => ({ y: d.poisson(exp(eta(t, r))) }),
    psi: (t, r) => timesX(r.y - exp(eta(t, r)), r),
  },
  "gamma, log link": {
    ...logScale,
    text: `${HEAD}equation (y / exp(eta) - 1) * X`,
    outcome: (t, r, d) => ({ y: exp(eta(t, r)) * d.exponential() }),
    psi: (t, r) => timesX(r.y / exp(eta(t, r)) - 1, r),
  },
  "gamma, inverse link": {
    text: `${HEAD}maximize log(eta) - y * eta`,
    truth: (d) => [3, 0.4 * d.uniform(), -0.4 * d.uniform()],
    outcome: (t, r, d) => ({ y: d.exponential() / eta(t, r) }),
    objective: (t, r) => log(eta(t, r)) - r.y * eta(t, r),
    convert: (t, u) => coefficients(t, u, 1 / u.y),
  },
  "negative binomial": {
    ...unitless,
    text: `${HEAD}param a\nmu = exp(eta)\nk = exp(a)\nmaximize lgamma(y + k) - lgamma(k) + k * log(k / (k + mu)) + y * log(mu / (k + mu))`,
    truth: (d) => [1 + 3 * d.uniform(), 0.4, -0.3, 0],
    outcome: (t, r, d) => ({ y: d.poisson(exp(eta(t, r)) * d.exponential()) }),
    objective: (t, r) =>
      lgamma(r.y + exp(t[3])) -
      lgamma(exp(t[3])) +
      exp(t[3]) * t[3] +
      r.y * eta(t, r) -
      (r.y + exp(t[3])) * log(exp(t[3]) + exp(eta(t, r))),
  },
  "normal, variance from zero": {
    text: `${HEAD}param v\nmaximize -log(v) - (y - eta)^2 / v`,
    extra: [1],
    outcome: (t, r, d) => ({ y: eta(t, r) + d.normal() }),
    objective: (t, r) => -log(t[3]) - (r.y - eta(t, r)) ** 2 / t[3],
    convert: (t, u) => [...coefficients(t, u, u.y), t[3] * u.y ** 2],
  },
  "normal scores, written out": {
    text: "param a, b, c, s\nr = y - a - b * x1 - c * x2\nequation r / s^2\nequation r * x1 / s^2\nequation r * x2 / s^2\nequation r^2 / s^3 - 1 / s",
    extra: [1],
    outcome: (t, r, d) => ({ y: eta(t, r) + d.normal() }),
    psi: (t, r) => [...timesX(r.y - eta(t, r), r), (r.y - eta(t, r)) ** 2 - t[3] ** 2],
    convert: (t, u) => [...coefficients(t, u, u.y), t[3] * u.y],
  },
  Weibull: {
    ...logScale,
    text: `${HEAD}param s\nz = (log(y) - eta) * exp(s)\nmaximize seen * (z + s) - exp(z)`,
    extra: [0.4],
    outcome: (t, r, d) => censored(exp(eta(t, r)) * d.exponential() ** exp(-t[3]), d),
    objective: (t, r) => r.seen * ((log(r.y) - eta(t, r)) * exp(t[3]) + t[3]) - exp((log(r.y) - eta(t, r)) * exp(t[3])),
  },
  "log-normal survival": {
    ...logScale,
    text: `${HEAD}param s\nz = (log(y) - eta) / s\nmaximize where(seen, -z^2 / 2 - log(s), logpnorm(-z))`,
    extra: [0.8],
    outcome: (t, r, d) => censored(exp(eta(t, r) + t[3] * d.normal()), d),
    objective: (t, r) =>
      r.seen ? -(((log(r.y) - eta(t, r)) / t[3]) ** 2) / 2 - log(t[3]) : logpnorm((eta(t, r) - log(r.y)) / t[3]),
  },
  "exponential survival": {
    text: `${HEAD}equation (seen - y * exp(eta)) * X`,
    outcome: (t, r, d) => censored(d.exponential() / exp(eta(t, r)), d),
    psi: (t, r) => timesX(r.seen - r.y * exp(eta(t, r)), r),
    convert: (t, u) => coefficients(t, u, 1, -log(u.y)),
  },
  Emax: {
    ...curve,
    text: "param top, half, base\nminimize (y - base - top * x1 / (half + x1))^2",
    truth: (d) => [4 + d.uniform(), 0.3 + d.uniform(), 1],
    outcome: (t, r, d) => ({ y: t[2] + (t[0] * r.x1) / (t[1] + r.x1) + 0.3 * d.normal() }),
    objective: (t, r) => -((r.y - t[2] - (t[0] * r.x1) / (t[1] + r.x1)) ** 2),
    convert: (t, u) => [t[0] * u.y, t[1] * u.x[0], t[2] * u.y],
  },
  "exponential decay": {
    ...curve,
    text: "param a, k\nminimize (y - a * exp(-k * x1))^2",
    outcome: (t, r, d) => ({ y: t[0] * exp(-t[1] * r.x1) + 0.2 * d.normal() }),
    objective: (t, r) => -((r.y - t[0] * exp(-t[1] * r.x1)) ** 2),
    convert: (t, u) => [t[0] * u.y, t[1] / u.x[0]],
  },
  "power law": {
    ...curve,
    text: "param a, k\nminimize (y - a * x1^k)^2",
    outcome: (t, r, d) => ({ y: t[0] * r.x1 ** t[1] + 0.3 * d.normal() }),
    objective: (t, r) => -((r.y - t[0] * r.x1 ** t[1]) ** 2),
    convert: (t, u) => [(t[0] * u.y) / u.x[0] ** t[1], t[1]],
  },
  "logistic growth": {
    ...curve,
    text: "param top, a, b\nminimize (y - top * sigmoid(a + b * x1))^2",
    truth: (d) => [3, -3 - d.uniform(), 2 + d.uniform()],
    outcome: (t, r, d) => ({ y: t[0] * sigmoid(t[1] + t[2] * r.x1) + 0.2 * d.normal() }),
    objective: (t, r) => -((r.y - t[0] * sigmoid(t[1] + t[2] * r.x1)) ** 2),
    convert: (t, u) => [t[0] * u.y, t[1], t[2] / u.x[0]],
  },
  "inverse probability weighting": {
    text: `${HEAD}param mu1, mu0\np = sigmoid(eta)\nequation (seen - p) * X\nequation seen / p * (y - mu1)\nequation (1 - seen) * y / (1 - p) - mu0`,
    extra: [1, 0],
    outcome: (t, r, d) => ({ seen: d.logistic(eta(t, r)), y: r.x1 + d.normal() }),
    psi: (t, r, p = sigmoid(eta(t, r))) => [
      ...timesX(r.seen - p, r),
      (r.seen / p) * (r.y - t[3]),
      ((1 - r.seen) * r.y) / (1 - p) - t[4],
    ],
    convert: (t, u) => [...coefficients(t, u), t[3] * u.y, t[4] * u.y],
  },
  "doubly robust weighted regression": {
    text: `${HEAD}param c[X], mu\np = sigmoid(eta)\nequation dot(X, c) - mu\nequation seen / p * (y - dot(X, c)) * X\nequation (seen - p) * X`,
    extra: [0, 1, 0, 0],
    outcome: (t, r, d) => ({ seen: d.logistic(eta(t, r)), y: r.x1 + d.normal() }),
    psi: (t, r, p = sigmoid(eta(t, r))) => [
      ...timesX(r.seen - p, r),
      ...timesX((r.seen / p) * (r.y - eta(t, r, 3)), r),
      eta(t, r, 3) - t[6],
    ],
    convert: (t, u) => [...coefficients(t, u), ...coefficients(t.slice(3), u, u.y), t[6] * u.y],
  },
};

/** A five-point derivative of a function that returns an array: a row for each parameter. */
function slopes(f, t, h = 2e-3) {
  return t.map((value, k) => {
    const [a, b, c, d] = [-2, -1, 1, 2].map((s) => f(t.with(k, value + s * h)));
    return a.map((_, i) => (a[i] - 8 * b[i] + 8 * c[i] - d[i]) / (12 * h));
  });
}

/** The root near the truth with its sandwich, or undefined if Newton's method finds none. */
function solveApart({ psi, objective }, rows, truth, cautious) {
  const scores = (t) =>
    psi
      ? new Matrix(rows.map((r) => psi(t, r))).transpose().to2DArray()
      : slopes((s) => rows.map((r) => objective(s, r)), t, 5e-4);
  const total = (t) => scores(t).map((score) => score.reduce((sum, x, i) => sum + rows[i].w * x, 0));
  let theta = truth;
  // Short steps of Berndt, Hall, Hall and Hausman (1974) bring an objective to where Newton's method is safe.
  for (let k = 0; objective && cautious && k < 60; k++) {
    const weighted = new Matrix(scores(theta)).mulRowVector(rows.map((r) => Math.sqrt(r.w)));
    const step = inverse(weighted.mmul(weighted.transpose()))
      .mmul(Matrix.columnVector(total(theta)))
      .to1DArray();
    const height = (t) => rows.reduce((sum, r) => sum + r.w * objective(t, r), 0);
    const trials = [1, 0.3, 0.1, 0.03, 0.01, 0].map((length) => theta.map((value, j) => value + length * step[j]));
    theta = trials.reduceRight((best, t) => (height(t) > height(best) ? t : best));
  }
  for (let k = 0; k < 30 && theta.every((value) => Math.abs(value) < 50); k++) {
    const jacobian = slopes(total, theta);
    if (!jacobian.flat().every(Number.isFinite)) return undefined;
    const bread = inverse(new Matrix(jacobian).transpose(), true);
    const step = bread.mmul(Matrix.columnVector(total(theta))).to1DArray();
    const size = Math.max(...step.map(Math.abs));
    if (size < 1e-8)
      return { theta, influence: bread.mmul(new Matrix(scores(theta)).mulRowVector(rows.map((r) => r.w))) };
    theta = theta.map((value, j) => value - step[j] * Math.min(1, 0.3 / size));
  }
  return undefined;
}

/** `want` lists the estimates with their standard errors, and is undefined if there is no root near the truth. */
export function problem(name, seed) {
  const family = FAMILIES[name];
  const d = random(seed);
  const truth = family.truth?.(d) ?? [0.5 * d.normal(), 0.5 * d.normal(), 0.5 * d.normal(), ...(family.extra ?? [])];
  const weighted = d.uniform() < 0.5;
  const rows = Array.from({ length: d.pick([60, 100, 200]) }, () => {
    const row = {
      x1: family.covariate?.(d) ?? d.normal(),
      x2: +(d.uniform() < 0.4),
      w: weighted ? 0.2 + d.exponential() : 1,
    };
    return { ...row, ...family.outcome(truth, row, d) };
  });
  const unit = () => 10 ** (18 * d.uniform() - 9);
  const offset = () => (family.offsets === false ? 0 : d.pick([0, 0, 50, 2000, 1e5]));
  const u = { x: [unit(), unit()], offset: [offset(), offset()], y: family.hasUnit === false ? 1 : unit() };
  const data = rows.map((r) => ({
    ...r,
    x1: u.x[0] * (r.x1 + u.offset[0]),
    x2: u.x[1] * (r.x2 + u.offset[1]),
    y: u.y * r.y,
  }));
  const near = solveApart(family, rows, truth, false) ?? solveApart(family, rows, truth, true);
  // With separation the scores vanish in every row, and the iteration above stops although there is no root.
  const found = near?.influence.to2DArray().every((row) => Math.hypot(...row) > 1e-6) ? near : undefined;
  const convert = (t) => family.convert(t, u);
  const influence =
    found && new Matrix(slopes(convert, found.theta, 1e-4)).transpose().mmul(found.influence).to2DArray();
  const want =
    found && convert(found.theta).map((estimate, k) => ({ estimate, stdError: Math.hypot(...influence[k]) }));
  return {
    text: family.text,
    data,
    options: weighted ? { weights: "w" } : {},
    want,
    units: u,
  };
}
