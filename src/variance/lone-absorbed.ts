// Lone units where an equation absorbs an effect of each group, as a dummy for one year is in a panel of firms. Taking out
// each firm's mean spreads that dummy over all years, so no score is zero and `lone-units.ts` cannot see it. What shows
// it is that the bread loses nearly all of some direction when the year is left out.
import { inner, range } from "../base/arrays.ts";
import {
  cholesky,
  congruence,
  invertLower,
  isSymmetric,
  type Matrix,
  spectrum,
  submatrix,
  times,
  transpose,
} from "../base/matrix.ts";
import type { Table } from "../data/table.ts";
import { byColumn, crossed, type Grouping } from "../problem/grouping.ts";
import type { Work } from "../runtime/work.ts";
import type { Solved } from "../system/solution.ts";
import type { Subsystem } from "../system/subsystem.ts";
import type { LoneUnits } from "./lone-units.ts";
import { eachUnit } from "./unit-derivatives.ts";

/** A unit is alone along a direction if it has this share of the bread. That is 1 with equal weights, and near 1 with others. */
const ALONE = 0.75;
/** An estimate rests on such directions if they make up this share of its variance under the working model. */
const RESTS_ON = 0.01;

function sizesOf({ count, ids }: Grouping): Int32Array {
  const sizes = new Int32Array(count);
  for (const id of ids) sizes[id]++;
  return sizes;
}

/**
 * Leaving out one of a group's n rows moves the group's mean too, and so costs n / (n - 1) times the row's own share of the
 * bread. It is undefined if each group lies within a unit, since then no mean is shared between units.
 */
function lossFactors(table: Table, absorbed: string, units: Grouping): ((row: number) => number) | undefined {
  if (absorbed === units.name) return undefined;
  const groups = byColumn(table, absorbed);
  const cells = crossed(groups, units);
  if (cells.count === groups.count) return undefined;
  const groupSizes = sizesOf(groups);
  const cellSizes = sizesOf(cells);
  return (row) => {
    const n = groupSizes[groups.ids[row]];
    return n > 1 && cellSizes[cells.ids[row]] === 1 ? n / (n - 1) : 1;
  };
}

function* loneInPart(solved: Solved, system: Subsystem, grouping: Grouping): Work<LoneUnits | undefined> {
  const { jacobian, inverse } = solved.solution;
  const { rows, parameters } = system.part;
  const absorbed = system.equations.find(({ absorbs }) => absorbs !== undefined)?.absorbs;
  if (absorbed === undefined || system.isOverIdentified) return undefined;
  const factorOf = lossFactors(solved.problem.sample.table, absorbed, grouping);
  const bread = submatrix(jacobian, rows, parameters);
  if (!factorOf || !isSymmetric(bread, Number.EPSILON)) return undefined;

  // In whitened coordinates the bread is the identity, and a unit's eigenvalues are its shares.
  const sign = Math.sign(bread[0][0]);
  const lower = cholesky(bread, sign);
  const whiten = invertLower(lower);
  const ownInverse = submatrix(inverse, parameters, rows);
  const directions: Matrix = [];
  const loneRows = new Set<number>();
  yield* eachUnit(
    solved,
    ({ derivative, row }) => {
      const own = submatrix(derivative, rows, parameters);
      const sumOfShares = own.reduce((total, entries, k) => total + inner(entries, ownInverse[k]), 0);
      if (!(sumOfShares >= ALONE)) return;
      const { values, vectors } = spectrum(congruence(whiten, own));
      for (const k of range(values.length).filter((k) => sign * values[k] >= ALONE)) {
        directions.push(vectors[k]);
        loneRows.add(row);
      }
    },
    { grouping, factorOf },
  );
  if (directions.length === 0) return undefined;
  const onEquations = transpose(submatrix(inverse, range(inverse.length), rows));
  const toWhitened = transpose(lower);
  return {
    row: loneRows.size === 1 ? [...loneRows][0] : undefined,
    settle(gradient) {
      const error = times(toWhitened, times(onEquations, gradient));
      const along = times(directions, error);
      return inner(along, along) > RESTS_ON * inner(error, error);
    },
  };
}

/** The lone units of each part that absorbs effects of groups which run across the units. */
export function* loneAcrossAbsorbed(solved: Solved, grouping: Grouping): Work<LoneUnits[]> {
  const found: LoneUnits[] = [];
  for (const system of solved.solution.parts) {
    const lone = yield* loneInPart(solved, system, grouping);
    if (lone) found.push(lone);
  }
  return found;
}
