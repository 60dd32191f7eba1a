// Textbook models with simulated data in random units, each with the true values to start a reference fit from.
import { Random } from "../../src/index.ts";

const { abs, exp, log } = Math;

/** Least squares on a curve of x, whose true values are given for y in the unit u and x in the unit v. */
function curve(formula, truth, mean, [low, high], noise) {
  return (random, u, v) => ({
    text: `minimize (y - (${formula}))^2`,
    truth: truth(u, v),
    row() {
      const x = random.uniform(low, high);
      return { x: v * x, y: u * (mean(x) + noise * random.normal()) };
    },
  });
}

/** A model of one column y, in the unit u. */
function sample(text, truth, draw) {
  return (random, u) => ({ text, truth: truth(u), row: () => ({ y: u * draw(random) }) });
}

export const MODELS = {
  "Gompertz growth": curve(
    "A * exp(-b * exp(-c * x))",
    (u, v) => ({ A: 10 * u, b: 4, c: 0.5 / v }),
    (x) => 10 * exp(-4 * exp(-x / 2)),
    [0, 10],
    0.4,
  ),
  "logistic growth in calendar years": curve(
    "A / (1 + exp((mid - x) / s))",
    (u, v) => ({ A: 10 * u, mid: 1990 * v, s: 5 * v }),
    (x) => 10 / (1 + exp((1990 - x) / 5)),
    [1960, 2020],
    0.4,
  ),
  "two exponentials": curve(
    "A * exp(-a * x) + B * exp(-b * x)",
    (u, v) => ({ A: 3 * u, a: 0.2 / v, B: 10 * u, b: 2 / v }),
    (x) => 3 * exp(-x / 5) + 10 * exp(-2 * x),
    [0, 10],
    0.1,
  ),
  "a narrow peak": curve(
    "c + A / (1 + ((x - m) / w)^2)",
    (u, v) => ({ c: u, A: 5 * u, m: 503 * v, w: 0.6 * v }),
    (x) => 1 + 5 / (1 + ((x - 503) / 0.6) ** 2),
    [495, 510],
    0.2,
  ),
  Arrhenius: curve(
    "A * exp(-E / x)",
    (u, v) => ({ A: 1e6 * u, E: 4000 * v }),
    (x) => 1e6 * exp(-4000 / x),
    [280, 380],
    0.5,
  ),
  "a normal mixture": sample(
    "maximize log(p * dnorm((y - m1) / s1) / s1 + (1 - p) * dnorm((y - m2) / s2) / s2)",
    (u) => ({ p: 0.35, m1: 55 * u, s1: 6 * u, m2: 80 * u, s2: 6 * u }),
    (random) => random.normal(random.uniform() < 0.35 ? 55 : 80, 6),
  ),
  "a mixture of two gammas": sample(
    "maximize log(p * r1^k1 * y^(k1 - 1) * exp(-r1 * y - lgamma(k1)) + (1 - p) * r2^k2 * y^(k2 - 1) * exp(-r2 * y - lgamma(k2)))",
    (u) => ({ p: 0.35, k1: 80, r1: 1.5 / u, k2: 200, r2: 2.5 / u }),
    (random) => (random.uniform() < 0.35 ? random.gamma(80, 1 / 1.5) : random.gamma(200, 1 / 2.5)),
  ),
  "a skew-normal": sample(
    "z = (y - xi) / omega\nmaximize log(2 / omega * dnorm(z) * pnorm(alpha * z))",
    (u) => ({ xi: 20 * u, omega: u, alpha: -3 }),
    (random) => 20 - 0.949 * abs(random.normal()) + 0.316 * random.normal(),
  ),
  "GEV with a bounded tail": sample(
    "v = 1 + xi * (y - mu) / s\nmaximize -log(s) - (1 + 1 / xi) * log(v) - v^(-1 / xi)",
    (u) => ({ mu: 100 * u, s: 10 * u, xi: -0.1 }),
    (random) => 200 - 100 * random.exponential() ** 0.1,
  ),
  "GEV with a guard": sample(
    "v = 1 + xi * (y - mu) / s\nmaximize where(v > 0, -log(s) - (1 + 1 / xi) * log(v) - v^(-1 / xi), -1e10)",
    (u) => ({ mu: 100 * u, s: 10 * u, xi: -0.2 }),
    (random) => 150 - 50 * random.exponential() ** 0.2,
  ),
  "a Weibull with a threshold": sample(
    "maximize log(k / l * ((y - g) / l)^(k - 1) * exp(-((y - g) / l)^k))",
    (u) => ({ k: 2.5, l: u, g: 5 * u }),
    (random) => 5 + random.exponential() ** 0.4,
  ),
  "Gompertz survival": sample(
    "maximize log(a) + b * y - a / b * (exp(b * y) - 1)",
    (u) => ({ a: 1e-4 / u, b: 0.085 / u }),
    (random) => log(1 + 850 * random.exponential()) / 0.085,
  ),
  "a scale under abs": sample(
    "maximize -log(abs(s)) - (y - m)^2 / (2 * s^2)",
    (u) => ({ m: 9 * u, s: u }),
    (random) => random.normal(9),
  ),
  "three gamma moments": sample(
    "equation y - k / r\nequation y^2 - k * (k + 1) / r^2\nequation 1 / y - r / (k - 1)",
    (u) => ({ k: 4, r: 1 / u }),
    (random) => random.gamma(4),
  ),
  "four normal moments": sample(
    "equation y - m\nequation (y - m)^2 - s^2\nequation (y - m)^3\nequation (y - m)^4 - 3 * s^4",
    (u) => ({ m: 20 * u, s: u }),
    (random) => random.normal(20),
  ),
};

/** The model with no start and with the true values as its start, and its data. */
export function textbookProblem(name, seed, rows) {
  const random = new Random(seed, name.length);
  const unit = () => 10 ** random.uniform(-4, 4);
  const { text, truth, row } = MODELS[name](random, unit(), unit());
  const declared = (show) => `param ${Object.entries(truth).map(show).join(", ")}\n${text}`;
  return {
    unstarted: declared(([parameter]) => parameter),
    started: declared(([parameter, value]) => `${parameter} = ${value}`),
    data: Array.from({ length: rows }, row),
  };
}
