// The meat of a solved problem, with its small-sample correction. The bread is the same for every variance.

import { range } from "../base/arrays.ts";
import { type Matrix, times } from "../base/matrix.ts";
import { isIndependent } from "../problem/dependence.ts";
import { termsOf } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { independentMeatOf, meatOf, unitsOf } from "../system/meat.ts";
import { meatOver, scaleInPlace, type Units } from "../system/meats/units.ts";
import type { Solved } from "../system/solution.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { entriesOf, type Term } from "../tensor/derivative.ts";
import { fayGraubardUnits } from "./fay-graubard.ts";
import { leverageUnits, POWERS } from "./leverage.ts";

export const CORRECTIONS = ["none", "hc1", "hc2", "hc3", "fay-graubard", "mancl-derouen"] as const;
export type Correction = (typeof CORRECTIONS)[number];

/** Whether the correction changes each unit's score by its leverage, and not the whole meat by one factor. */
export function usesLeverage(correction: Correction): correction is Exclude<Correction, "none" | "hc1"> {
  return correction !== "none" && correction !== "hc1";
}

/** The variance of the equations' sums, and of combinations of them. A combination is a row of weights on the equations. */
export class Meat {
  readonly correction: Correction;
  readonly #solved: Solved;
  /** What hc1 multiplies the meat by, or else 1. */
  readonly #inflation: number;

  /** `estimated` is the K of hc1. */
  constructor(solved: Solved, correction: Correction, estimated: number) {
    const { n, dependence } = solved.problem.sample;
    // With clusters or strata the meat carries G / (G - 1) already.
    const counted = dependence.clusters.length > 0 || dependence.strata ? n - 1 : n;
    this.correction = correction;
    this.#solved = solved;
    this.#inflation = correction === "hc1" ? counted / (n - estimated) : 1;
  }

  /** The independent units' corrected scores, or those combinations of them. */
  units(combinations?: Matrix): Units {
    const units = this.#correctedUnits();
    const factor = Math.sqrt(this.#inflation);
    return (visit) =>
      units((u, unit, copies) =>
        visit(scaleInPlace(combinations ? times(combinations, u) : u.slice(), factor), unit, copies),
      );
  }

  #correctedUnits(): Units {
    const { correction } = this;
    const { problem, solution } = this.#solved;
    if (correction === "fay-graubard") return fayGraubardUnits(this.#solved);
    if (usesLeverage(correction)) return leverageUnits(this.#solved, POWERS[correction], correction);
    return unitsOf(problem.sample, termsOf(problem.stack), solution.sums.length, solution.theta);
  }

  #inflated(meat: Matrix): Matrix {
    return this.#inflation === 1 ? meat : meat.map((row) => scaleInPlace(row.slice(), this.#inflation));
  }

  /** The meat of any terms at a point. A correction for leverage does not apply to them. */
  *ofTerms(terms: readonly Term[], size: number, theta: Float64Array): Work<Matrix> {
    return this.#inflated(yield* meatOf(this.#solved.problem.sample, terms, size)(theta));
  }

  /** The meat of the equations themselves. */
  *whole(): Work<Matrix> {
    const { problem, solution } = this.#solved;
    const size = solution.sums.length;
    if (usesLeverage(this.correction)) return yield* meatOver(this.units(), size);
    if (isIndependent(problem.sample.dependence)) return this.#inflated(solution.independentMeat);
    return yield* this.ofTerms(termsOf(problem.stack), size, solution.theta);
  }

  #termsOf(combinations: Matrix): Term[] {
    const { problem, solution } = this.#solved;
    const psi = entriesOf(termsOf(problem.stack), range(solution.sums.length));
    return combinations.map((weights, k) => ({ scale: sum(psi.map((x, i) => mul(weights[i], x))), at: [k] }));
  }

  /** The meat of combinations that are formed within each unit. What cancels then does so before squaring, and costs half the digits. */
  ofCombinations(combinations: Matrix): Work<Matrix> {
    const size = combinations.length;
    return usesLeverage(this.correction)
      ? meatOver(this.units(combinations), size)
      : this.ofTerms(this.#termsOf(combinations), size, this.#solved.solution.theta);
  }

  /** The same with no correction, and as if the rows were independent. */
  independentOfCombinations(combinations: Matrix): Work<Matrix> {
    const { problem, solution } = this.#solved;
    return independentMeatOf(problem.sample, this.#termsOf(combinations), combinations.length)(solution.theta);
  }
}
