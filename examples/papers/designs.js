// The papers' simulation designs. Each takes a source of random draws and a number of rows.
const rowsOf = (n, make) => Array.from({ length: n }, make);
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const times = (factor, vector) => vector.map((value) => factor * value);
const sigmoid = (x) => 1 / (1 + Math.exp(-x));
const softmax = (random, scores) => random.categorical(scores.map(Math.exp));
const shares = (odds) => times(1 / odds.reduce((a, b) => a + b), odds);

const COVARIANCE = [
  [2, 1, -1],
  [1, 1, -0.5],
  [-1, -0.5, 1],
];

/** The covariates of Yang et al. (2016), with a multinomial logit for the level and a linear model for each outcome. */
export function yang(random, n, { delta, beta }) {
  return rowsOf(n, () => {
    const x = [
      1,
      ...random.multivariateNormal(COVARIANCE),
      random.uniform(-3, 3),
      random.chiSquare(1),
      random.bernoulli(0.5),
    ];
    const t = softmax(random, [0, ...delta.map((own) => dot(own, x))]);
    return { x1: x[1], x2: x[2], x3: x[3], x4: x[4], x5: x[5], x6: x[6], t, y: dot(beta[t], x) + random.normal() };
  });
}

const SLOPES = [
  [1, 1, 2, 1, 1, 1],
  [1, 1, 1, 1, 1, -5],
  [1, 1, 1, 1, 1, 5],
  [1, 1, 1, -2, 1, 1],
  [1, 1, 1, -2, -1, 1],
];
/** Both papers print these without the last entry, which is taken to be the one that gives the printed true effects. */
const SIX = [
  [1, 1, 1, 1, 1, 1],
  [2, 3, 1, 2, 2, 2],
  [3, 1, 2, -1, -1, -4],
  [4, 1, 2, -1, -1, -3],
  [5, 1, 2, -1, -1, -2],
  [6, 1, 2, -1, -1, -1],
];
const sixLevels = (strengths, shifts, intercepts) => ({
  delta: SLOPES.map((slopes, k) => [shifts[k], ...times(strengths[k], slopes)]),
  beta: SIX.map((slopes, k) => [intercepts[k], ...slopes]),
});
const threeOutcomes = (second, third) => [
  [-1.5, 1, 1, 1, 1, 1, 1],
  [second, 2, 3, 1, 2, 2, 2],
  [third, 3, 1, 2, -1, -1, -1],
];

export const ZETTERQVIST_WAERNBAUM = {
  1: { delta: [times(0.7, [0, 1, 1, 1, -1, 1, 1]), times(0.4, [0, 1, 1, 1, 1, 1, 1])], beta: threeOutcomes(-3, 1.5) },
  2: sixLevels([0.4, 0.6, 0.8, 1, 1.2], [0, 0, 0, 0, 0], [-1.5, -3, 3, 2.5, 2, 1.5]),
};

/** The six-level intercepts are those that give the shares that the supplement states. */
export const LI_LI = {
  three: {
    delta: [
      [0.344, ...times(0.2, [1, 1, 1, -1, -1, 1])],
      [-0.178, ...times(0.1, [1, 1, 1, 1, 1, 1])],
    ],
    beta: threeOutcomes(-4, 3),
  },
  adequate: sixLevels([0.1, 0.15, 0.2, 0.25, 0.3], [0.147, 0.095, -0.07, -0.023, 0.003], [-1.5, -4, 4, 1, 3.5, 3.5]),
  tails: sixLevels([0.4, 0.6, 0.8, 1, 1.2], [-0.028, -0.315, -2.707, -2.132, -1.913], [-1.5, -4, 4, 1, 3.5, 3.5]),
};

/** A design's mean outcomes in the population that `tilt` makes of the true propensities, from a large sample. */
export function trueMeans(random, design, tilt, n = 400_000) {
  const totals = design.beta.map(() => 0);
  let mass = 0;
  for (const { x1, x2, x3, x4, x5, x6 } of yang(random, n, design)) {
    const x = [1, x1, x2, x3, x4, x5, x6];
    const odds = [1, ...design.delta.map((own) => Math.exp(dot(own, x)))];
    const h = tilt(times(1 / odds.reduce((a, b) => a + b), odds));
    mass += h;
    for (const [t, beta] of design.beta.entries()) totals[t] += h * dot(beta, x);
  }
  return times(1 / mass, totals);
}

/** Zelen and Severo's approximation is good to 1e-7, which is ample for a copula. */
function pnorm(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const tail =
    (Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI)) *
    t *
    (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  return z > 0 ? 1 - tail : tail;
}

const COPULA = [
  [1, 0.7, 0.6],
  [0.7, 1, 0.6],
  [0.6, 0.6, 1],
].map((row) => row.map((r) => 2 * Math.sin((Math.PI * r) / 6)));

/** Uysal's three processes. The second adds a square to the outcome, and the third to the treatment's index. */
export function uysal(random, n, { process, isCorrelated }) {
  return rowsOf(n, () => {
    const [x1, x2, x3] = (
      isCorrelated ? random.multivariateNormal(COPULA).map(pnorm) : rowsOf(3, () => random.uniform())
    ).map((u) => u - 0.5);
    const t = softmax(random, times(1 + x1 + x2 + x3 + (process === 3 ? x3 ** 2 : 0), [0, 1, 2]));
    return { x1, x2, x3, t, y: t + 0.5 * (x1 + x2 + x3) + (process === 2 ? 0.5 * x3 ** 2 : 0) + random.normal() };
  });
}

/** Lee, Ma and de Luna's four levels, each with an effect of 82.2 against level 0. */
export function leeLevels(random, n) {
  return rowsOf(n, () => {
    const x = rowsOf(4, () => random.normal(3, 2));
    const a = softmax(random, [dot([-0.2475, -0.275, 0.1875, 0.075], x), dot([-0.165, -0.15, 0.125, 0.05], x), 0, 0]);
    return {
      x2: x[0],
      x3: x[1],
      x4: x[2],
      x5: x[3],
      a,
      y: 200 + dot([a > 0 ? 27.4 : 0, 13.7, 13.7, 13.7], x) + random.normal(),
    };
  });
}

const level = (a) => 1 + 0.1 * a - (0.13 * a) ** 3;
const slopes = (a) => [0.2 - 0.1 * a, 0.2, 0.3 + 0.1 * a, -0.1];

/** Their dose between 0 and 20, with a binary outcome y and a linear one. */
export function leeDoses(random, n) {
  return rowsOf(n, () => {
    const x = rowsOf(4, () => random.normal());
    const m = sigmoid(-0.8 + dot([0.1, 0.1, -0.1, 0.2], x));
    const a = 20 * random.beta(15 * m, 15 * (1 - m));
    const mu = level(a) + dot(slopes(a), x);
    return {
      x2: x[0],
      x3: x[1],
      x4: x[2],
      x5: x[3],
      a,
      y: random.bernoulli(sigmoid(mu)),
      linear: random.normal((mu + 15) / 20, 0.4),
    };
  });
}

/** The true curves. At a dose the index is normal, so the binary one is an integral in one dimension. */
export const LEE_CURVES = {
  linear: (a) => (level(a) + 15) / 20,
  y: (a) =>
    rowsOf(65, (_, k) => k / 4 - 8).reduce(
      (total, u) =>
        total +
        (sigmoid(level(a) + Math.hypot(...slopes(a)) * u) * Math.exp((-u * u) / 2)) / (4 * Math.sqrt(2 * Math.PI)),
      0,
    ),
};

/** Three levels' probabilities at an x between -1 and 1. */
export const PROPENSITIES = {
  logit: (x) => shares([1, Math.exp(1.5 * x), Math.exp(-1.5 * x)]),
  stepped: (x) => (x > 0 ? [0.3, 0.55, 0.15] : [0.3, 0.15, 0.55]),
  linear: (x) => [0.3 + 0.2 * x, 0.3 + 0.05 * x, 0.4 - 0.25 * x],
  /** Level 0 is common at both ends and rare between, which no logit that is linear in x can fit. */
  curved: (x) => shares([0.05 + 30 * x ** 4, Math.exp(3 * x), Math.exp(-3 * x)]),
};

/**
 * A design for the papers' theorems, with one covariate. As it stands the outcome's mean is linear in x and its variance
 * is 1. `bend` adds that multiple of x^2 to the mean, and `sd` is a function of the level.
 */
export function threeLevels(random, n, { propensity = "logit", bend = 0, sd = () => 1 } = {}) {
  return rowsOf(n, () => {
    const x = random.uniform(-1, 1);
    const t = random.categorical(PROPENSITIES[propensity](x));
    return { x, t, y: random.normal(1 + t + (1 + t) * x + bend * x ** 2, sd(t)) };
  });
}
