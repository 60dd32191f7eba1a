// The simulation designs of Lee, Ma and de Luna (2021).
const rowsOf = (n, make) => Array.from({ length: n }, make);
const sigmoid = (x) => 1 / (1 + Math.exp(-x));

/** Four levels, each with an effect of 82.2 against level 0. */
export function levelStudy(n, draw) {
  return rowsOf(n, () => {
    const [x2, x3, x4, x5] = rowsOf(4, () => 3 + 2 * draw.normal());
    const a = draw.softmax([
      -0.2475 * x2 - 0.275 * x3 + 0.1875 * x4 + 0.075 * x5,
      -0.165 * x2 - 0.15 * x3 + 0.125 * x4 + 0.05 * x5,
      0,
      0,
    ]);
    return { x2, x3, x4, x5, a, y: 200 + 27.4 * x2 * (a > 0) + 13.7 * (x3 + x4 + x5) + draw.normal() };
  });
}

const index = (a, x2 = 0, x3 = 0, x4 = 0, x5 = 0) =>
  1 + 0.2 * x2 + 0.2 * x3 + 0.3 * x4 - 0.1 * x5 + a * (0.1 - 0.1 * x2 + 0.1 * x4) - (0.13 * a) ** 3;

/** A dose between 0 and 20, with a binary outcome y and a linear one. */
export function doseStudy(n, draw) {
  return rowsOf(n, () => {
    const [x2, x3, x4, x5] = rowsOf(4, draw.normal);
    const m = sigmoid(-0.8 + 0.1 * x2 + 0.1 * x3 - 0.1 * x4 + 0.2 * x5);
    const a = 20 * draw.beta(15 * m, 15 * (1 - m));
    const mu = index(a, x2, x3, x4, x5);
    return { x2, x3, x4, x5, a, y: draw.logistic(mu), linear: (mu + 15) / 20 + 0.4 * draw.normal() };
  });
}

/** The true curves. At a dose the index is normal, so the binary one is an integral in one dimension. */
export const TRUE_CURVES = {
  linear: (a) => (index(a) + 15) / 20,
  y: (a) => {
    const spread = Math.hypot(0.2 - 0.1 * a, 0.2, 0.3 + 0.1 * a, 0.1);
    const nodes = rowsOf(65, (_, k) => k / 4 - 8);
    return nodes.reduce(
      (total, u) => total + (sigmoid(index(a) + spread * u) * Math.exp((-u * u) / 2)) / (4 * Math.sqrt(2 * Math.PI)),
      0,
    );
  },
};
