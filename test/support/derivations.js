// Seeded derivations for calibrating `verify`: claims that are right in the limit, and slips of the usual kinds.
import { random } from "./random.js";

const sigmoid = (x) => 1 / (1 + Math.exp(-x));

/** Each slip of a product: its sign, a factor, a term dropped, one of its factors dropped or squared, or the whole left out. */
function slipsOf(left, factors, tail = "1") {
  const product = (parts) => [...parts.map((part) => `(${part})`), tail].join(" * ");
  const changed = factors.flatMap((factor, k) => [factors.toSpliced(k, 1), [...factors, factor]]);
  const rights = [["-1", ...factors], ["2", ...factors], ["1 + 0.4 * (x1 > -1.5)", ...factors], ...changed];
  return [...rights.map(product), `0 * ${tail}`].map((right) => [left, right]);
}

const treated = (outcome) => (draw) => {
  const [x1, x2] = [draw.normal(), +(draw.uniform() < 0.4)];
  const a = +(draw.uniform() < sigmoid(0.6 * x1 + 0.5 * x2 - 0.2));
  return { x1, x2, a, y: outcome(x1, x2, a) + draw.normal(), noise: draw.normal() };
};

const IPW = `X = design(x1 + x2)
param g[X], mu1, mu0
e = sigmoid(dot(X, g))
equation ps = (a - e) * X
equation t1 = a * (y - mu1) / e
equation t0 = (1 - a) * (y - mu0) / (1 - e)
derive ate = mu1 - mu0
H = mean(t1 * (1 - e) * X + t0 * e * X)
adjusted = t1 - t0 - dot(H, dot(inv(mean(e * (1 - e) * outer(X, X))), ps))`;

const AIPW = `X = design(x1 + x2)
param g[X], b1[X], b0[X], ate
e = sigmoid(dot(X, g))
m1 = dot(X, b1)
m0 = dot(X, b0)
equation (a - e) * X
equation a * (y - m1) * X
equation (1 - a) * (y - m0) * X
equation psi = m1 - m0 + a * (y - m1) / e - (1 - a) * (y - m0) / (1 - e) - ate`;
const AIPW_SHORTCUTS = [
  ["d(psi, g)", "0"],
  ["influence(ate)", "psi"],
  ["variance(ate)", "mean(psi^2) / count()"],
];

const OLS = `X = design(x1 + x2)
param b[X]
r = y - dot(X, b)
equation U = r * X
classical = mean(r^2) * inv(mean(outer(X, X))) / (count() - 3)`;
const ols = (spread) => (draw) => {
  const [x1, x2] = [draw.normal(), draw.uniform()];
  return { x1, x2, y: 1 + x1 + x2 + spread(x1) * draw.normal() };
};

const POISSON = `X = design(x1 + rare)
param b[X]
mu = exp(dot(X, b))
equation U = (y - mu) * X
classical = inv(mean(mu * outer(X, X))) / count()`;
const counts = (mixing) => (draw, i) => {
  const [x1, rare] = [draw.normal(), +(i % 20 === 0)];
  return { x1, rare, y: draw.poisson(Math.exp(1 + 0.3 * x1 + 0.3 * rare) * mixing(draw)) };
};

/** `limits` hold in large samples. `slips` do not, and some of them change a standard error by a quarter. */
export const DERIVATIONS = {
  "inverse weighting": {
    model: IPW,
    row: treated((x1, x2, a) => 1 + 1.5 * x1 + x2 + a),
    limits: [
      ["d(t1, mu1)", "-1"],
      ["d(ps, g)", "-outer(ps, ps)"],
      ["variance(ate)", "mean(adjusted^2) / count()"],
      ["influence(ate)", "adjusted"],
    ],
    slips: [
      ...slipsOf("d(t1, g)", ["-a / e", "y - mu1", "1 - e"], "X"),
      ["variance(ate)", "mean((t1 - t0)^2) / count()"],
      ["variance(mu1)", "mean(a * (y - mu1)^2) / count()"],
      ["influence(ate)", "t1 - t0"],
      ["influence(ate)", "adjusted + 2 * noise"],
    ],
  },
  "double robustness": {
    model: AIPW,
    row: treated((x1, x2, a) => 1 + x1 + x2 + a * (1 + x1)),
    limits: [...AIPW_SHORTCUTS, ["d(psi, b1)", "0"], ["d(psi, e)", "0"], ["d(psi, m1)", "0"]],
    slips: [
      ["d(psi, b1)", "X"],
      ["d(psi, b1)", "-a / e * X"],
      ["d(psi, b1)", "(1 - a) * X"],
      ["d(psi, g)", "-a * y * (1 - e) / e * X"],
      ["influence(ate)", "m1 - m0 - ate"],
      ["variance(ate)", "mean((m1 - m0 - ate)^2) / count()"],
    ],
  },
  "double robustness with a wrong outcome model": {
    model: AIPW.replaceAll("b1[X], b0[X]", "b1, b0")
      .replace(/dot\(X, (b.)\)/g, "$1")
      .replace(/(\(y - m.\)) \* X/g, "$1"),
    row: treated((x1, x2, a) => 1 + 1.2 * x1 + x2 + a),
    limits: [["d(psi, b1)", "0"]],
    slips: AIPW_SHORTCUTS,
  },
  probit: {
    model: `X = design(x1 + x2)
param b[X]
p = pnorm(dot(X, b))
f = dnorm(dot(X, b))
maximize ll = y * log(p) + (1 - y) * log(1 - p)
information = f^2 / (p * (1 - p)) * outer(X, X)`,
    row(draw) {
      const [x1, x2] = [draw.normal(), draw.uniform()];
      return { x1, x2, y: +(0.7 * x1 - 0.5 * x2 + draw.normal() > 0) };
    },
    limits: [
      ["d(d(ll, b), b)", "-information"],
      ["d(d(ll, b), b)", "-outer(d(ll, b), d(ll, b))"],
      ["variance(b)", "inv(mean(information)) / count()"],
    ],
    slips: [
      ...slipsOf("d(d(ll, b), b)", ["-f", "f / p", "1 / (1 - p)"], "outer(X, X)"),
      ["d(ll, b)", "(y - p) * X"],
      ["d(ll, b)", "(p - y) * f / (p * (1 - p)) * X"],
    ],
  },
  "least squares": {
    model: OLS,
    row: ols(() => 1),
    limits: [
      ["variance(b)", "classical"],
      ["sqrt(variance(b[x1]))", "sqrt(classical[x1, x1])"],
      ["d(U, b)[x1, x1]", "-1"],
    ],
    slips: [
      ["variance(b[x1])", "1.6 * classical[x1, x1]"],
      ["variance(b[x1])", "0.55 * classical[x1, x1]"],
      ["d(U, b)[x1, x1]", "-0.78"],
    ],
  },
  "least squares with unequal variances": {
    model: OLS,
    row: ols((x1) => Math.sqrt(1 + 0.7 * x1 ** 2)),
    limits: [["variance(b[x1])", "3.1 / count()"]],
    slips: [
      ["variance(b[x1])", "classical[x1, x1]"],
      ["sqrt(variance(b[x1]))", "sqrt(classical[x1, x1])"],
    ],
  },
  Poisson: {
    model: POISSON,
    row: counts(() => 1),
    limits: [
      ["variance(b[x1])", "classical[x1, x1]"],
      ["d(U, b)", "-y * outer(X, X)"],
    ],
    slips: [
      ["d(U, b)", "-mu * (1 + 0.4 * rare) * outer(X, X)"],
      ["d(U, b)", "-mu * (1 - 0.22 * rare) * outer(X, X)"],
      ["d(U, b)", "-mu * (1 + 9 * rare) * outer(X, X)"],
      ["d(U, b)", "-outer(X, X)"],
    ],
  },
  "Poisson with overdispersion": {
    model: POISSON,
    row: counts((draw) => (draw.exponential() + draw.exponential() + draw.exponential() + draw.exponential()) / 4),
    limits: [],
    slips: [
      ["variance(b[x1])", "classical[x1, x1]"],
      ["d(U, b)", "-outer(U, U)"],
    ],
  },
  "moments of skewed data": {
    model: `param mu, s2, mx
equation level = y - mu
equation spread = (y - mu)^2 - s2
equation other = x1 - mx
derive ratio = mu / mx`,
    row(draw) {
      const x1 = Math.exp(0.5 * draw.normal());
      return { x1, y: x1 * Math.exp(0.6 * draw.normal()) };
    },
    limits: [
      ["variance(mu)", `${Math.exp(0.61) * Math.expm1(0.61)} / count()`],
      ["covariance(mu, mx)", `${Math.exp(0.43) * Math.expm1(0.25)} / count()`],
      ["influence(ratio)", `(y - ratio * x1) / ${Math.exp(0.125)}`],
    ],
    slips: [
      ["variance(s2)", "2 * s2^2 / count()"],
      ["variance(ratio)", "(s2 + ratio^2 * mean(other^2)) / mx^2 / count()"],
      ["influence(ratio)", "(y - mu) / mx + ratio * other"],
      ["influence(s2)", "y^2 - s2 - mu^2"],
      ["d(spread, mu)", "-2 * y"],
      ["d(spread, mu)", "2 * mu"],
    ],
  },
  "Huber's location": {
    model: "param m\nequation U = clip(y - m, -1.345, 1.345)",
    row: (draw) => ({ y: draw.normal() * (draw.uniform() < 0.3 ? 4 : 1) }),
    limits: [["d(U, m)", "-(abs(y) < 1.345)"]],
    slips: [
      ["d(U, m)", "-1"],
      ["variance(m)", "mean(U^2) / count()"],
    ],
  },
  "a trend in years": {
    model: `param a, b
p = sigmoid(a + b * year)
equation U = (y - p) * design(year)
derive half = -a / b
Q = inv(mean(p * (1 - p) * outer(design(year), design(year)))) / count()`,
    row(draw) {
      const year = 1990 + Math.floor(31 * draw.uniform());
      return { year, y: draw.logistic(0.12 * (year - 2004)) };
    },
    limits: [
      ["variance(b)", "Q[year, year]"],
      ["d(U, concat(a, b))", "-outer(U, U)"],
    ],
    slips: [
      ["variance(half)", "(variance(a) + half^2 * variance(b)) / b^2"],
      ["variance(b)", "4 * Q[year, year]"],
      ["variance(b)", "1 / mean(p * (1 - p) * year^2) / count()"],
      ["d(U, concat(a, b))", "-0.25 * outer(design(year), design(year))"],
    ],
  },
  clusters: {
    model: OLS,
    options: { cluster: "id" },
    row(draw, i, before) {
      const shared = i % 4 === 0 ? { x1: draw.normal(), u: draw.normal() } : before;
      return { id: i >> 2, x1: shared.x1, u: shared.u, x2: draw.uniform(), y: 0.6 * shared.u + draw.normal() };
    },
    limits: [
      ["variance(b[x1])", "(1 + 4 * 0.36) / count()"],
      ["d(U, b)[x1, x1]", "-1"],
    ],
    slips: [["variance(b[x1])", "classical[x1, x1]"]],
  },
};

export function sampleFor({ row }, n, seed) {
  const draw = random(seed);
  const rows = [];
  for (let i = 0; i < n; i++) rows.push(row(draw, i, rows[i - 1]));
  return rows;
}

/** The ways to claim a limit: with ~, and for a block of the bread with = too. */
export function claimsOf(pairs) {
  return pairs.flatMap(([left, right]) => {
    const isBread = /^d\(/.test(left) && !/, (e|m1)\)$|^d\(ll/.test(left);
    return (isBread ? ["~", "="] : ["~"]).map((sign) => `${left} ${sign} ${right}`);
  });
}

export const textOf = ({ model }, claims) => `${model}\n${claims.map((claim) => `claim ${claim}\n`).join("")}`;
