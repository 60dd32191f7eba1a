// The correction of Fay and Graubard (2001): each entry of a unit's score over the root of 1 less its diagonal leverage.
// A diagonal depends on the coordinates, so it is taken in the user's equations.
import { transpose } from "../base/matrix.ts";
import { inSpace } from "../problem/problem.ts";
import type { Units } from "../system/meats/units.ts";
import type { Solved } from "../system/solution.ts";
import { eachUnit } from "./unit-derivatives.ts";

/** The bound that they put on a leverage. */
const MOST_LEVERAGE = 0.75;

export function fayGraubardUnits(solved: Solved): Units {
  const { coordinates } = solved.problem;
  const inverse = coordinates.combinationsToUser(solved.solution.inverse);
  const toUser = (sums: Float64Array): Float64Array => coordinates.equationsToUser(inSpace("solver", sums));
  return (visit) =>
    eachUnit(solved, ({ score, derivative, row, copies }) => {
      const slopes = coordinates.areSame ? derivative : transpose(transpose(derivative).map(toUser));
      const corrected = toUser(score).map((value, j) => {
        const leverage = slopes[j].reduce((sum, slope, k) => sum + slope * inverse[k][j], 0);
        return value / Math.sqrt(1 - Math.min(MOST_LEVERAGE, leverage));
      });
      visit(coordinates.equationsToSolver(inSpace("user", corrected)), row, copies);
    });
}
