// Passes over the rows that are described as sums, and planned once.

import { once } from "../base/arrays.ts";
import { type Product, Sums } from "../runtime/sums.ts";
import type { Work } from "../runtime/work.ts";
import { mul, scaled } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { type Scalar, vectorOf, withinLimit } from "../tensor/node.ts";
import type { Pass } from "./system.ts";

export type PlannedPass<T> = Pass<T> & { cost(): number };

/** A pass that is planned when it is first run. `describe` lists its sums, and returns what reads them from the answer. */
export function pass<T>(describe: (sums: Sums) => (answer: Float64Array, theta: Float64Array) => T): PlannedPass<T> {
  const planned = once(() =>
    withinLimit(() => {
      const sums = new Sums();
      return { read: describe(sums), plan: sums.compile() };
    }),
  );
  function* run(theta: Float64Array): Work<T> {
    const { read, plan } = planned();
    return read(yield { plan, theta }, theta);
  }
  return Object.assign(run, { cost: () => planned().plan.program.cost });
}

/** The products whose sum is `weight` times the outer product of the terms' sum with itself. */
export function squareOf(terms: readonly Term[], weight: Scalar): Product[] {
  // Single entries are gathered into one vector, which makes one Gram matrix of what would be a sum for each pair.
  const singles = terms.filter(({ vector }) => !vector);
  const gathered = {
    scale: 1,
    vector: vectorOf(singles.map(({ scale }) => scale)),
    at: singles.map(({ at }) => at[0]),
  };
  const factors = singles.length > 1 ? [...terms.filter(({ vector }) => vector), gathered] : terms;
  return factors.flatMap((a) =>
    factors.map((b) => ({
      weight: scaled(weight, mul(a.scale, b.scale)),
      left: a.vector,
      right: b.vector,
      rows: a.at,
      columns: b.at,
    })),
  );
}
