// Linear algebra on a Jacobian that is triangular by parts.
import { addScaled, type Inverse, invert, type Matrix, multiply, submatrix, transpose, zeros } from "../base/matrix.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { notIdentified } from "./failure.ts";

/** A part's inverse. With more equations than parameters it is (J'WJ)^-1 J'W, where W is U'U for the given U. */
export function leftInverse(system: Subsystem, jacobian: Matrix, whitener?: Matrix): Inverse {
  const weighted = system.isOverIdentified && whitener ? transpose(multiply(whitener, jacobian)) : undefined;
  const square = weighted ? multiply(weighted, transpose(weighted)) : jacobian;
  const inverted = invert(square);
  if (!inverted) throw notIdentified(system, square);
  return weighted && whitener
    ? { ...inverted, matrix: multiply(multiply(inverted.matrix, weighted), whitener) }
    : inverted;
}

/**
 * Solves jacobian * x = right for a system made of parts in order, by forward substitution, so that each part's rank
 * is judged on its own. It also returns each part's condition number.
 */
export function substitute(
  whole: Subsystem,
  parts: readonly Subsystem[],
  jacobian: Matrix,
  right: Matrix,
  whitener?: Matrix,
): { solved: Matrix; conditions: number[] } {
  const rowAt = new Map(whole.part.rows.map((row, k) => [row, k]));
  const columnAt = new Map(whole.part.parameters.map((index, k) => [index, k]));
  const solved = zeros(whole.part.parameters.length, right[0].length);
  const conditions = parts.map((system) => {
    const rows = system.part.rows.map((row) => rowAt.get(row) as number);
    const columns = system.part.parameters.map((index) => columnAt.get(index) as number);
    const inverted = leftInverse(system, submatrix(jacobian, rows, columns), whitener);
    const ownRows = rows.map((row) => jacobian[row]);
    const known = system === parts[0] ? zeros(rows.length, right[0].length) : multiply(ownRows, solved);
    for (const [k, row] of rows.entries()) addScaled(known[k], -1, right[row]);
    for (const [k, row] of multiply(inverted.matrix, known).entries()) addScaled(solved[columns[k]], -1, row);
    return inverted.condition;
  });
  return { solved, conditions };
}
