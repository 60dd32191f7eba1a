// Simulated data for models that see other rows.
import { random, rowsOf } from "./index.js";

/** Times to an event in whole days, so that they have ties. */
export function survivalRows(n, seed) {
  const draw = random(seed);
  return rowsOf(n, (i) => {
    const x = draw.normal();
    const treat = draw.logistic(0.5 * x);
    const failure = 20 * draw.exponential() * Math.exp(0.6 * treat - 0.5 * x);
    const censoring = 60 * draw.uniform();
    const time = Math.ceil(Math.min(failure, censoring));
    const entry = time * 0.5 * draw.uniform();
    const event = Number(failure <= censoring);
    return { time, event, entry, treat, x, ward: "abc"[i % 3], site: i % 25, w: 0.5 + draw.uniform(), day: i + 1 };
  });
}

/** Four visits of each unit, with a random intercept. */
export function panelRows(units, seed) {
  const draw = random(seed);
  return rowsOf(units, (id) => {
    const level = draw.normal();
    return [1, 2, 3, 4].map((visit) => {
      const L = draw.normal();
      const A = draw.logistic(0.5 * L);
      return { id, visit, L, A, y: level + 0.5 * L + A + draw.normal(), cured: draw.logistic(1.5 * level + L) };
    });
  }).flat();
}
