import { addScaled, invert, type Matrix, multiply, submatrix, zeros } from "../base/matrix.ts";
import { notIdentified } from "./failure.ts";
import type { Subsystem } from "./subsystem.ts";

/**
 * Solves jacobian * x = right for a system made of blocks in order, by forward substitution, so that each block's rank
 * is judged on its own. It also returns each block's condition number.
 */
export function substitute(
  whole: Subsystem,
  blocks: readonly Subsystem[],
  jacobian: Matrix,
  right: Matrix,
): { solved: Matrix; conditions: number[] } {
  const rowAt = new Map(whole.block.rows.map((row, k) => [row, k]));
  const columnAt = new Map(whole.block.parameters.map((index, k) => [index, k]));
  const solved = zeros(right.length, right[0].length);
  const conditions = blocks.map((system) => {
    const rows = system.block.rows.map((row) => rowAt.get(row) as number);
    const columns = system.block.parameters.map((index) => columnAt.get(index) as number);
    const own = submatrix(jacobian, rows, columns);
    const inverted = invert(own);
    if (!inverted) throw notIdentified(system, own);
    const ownRows = rows.map((row) => jacobian[row]);
    const known = system === blocks[0] ? zeros(rows.length, right[0].length) : multiply(ownRows, solved);
    for (const [k, row] of rows.entries()) addScaled(known[k], -1, right[row]);
    for (const [k, row] of multiply(inverted.matrix, known).entries()) addScaled(solved[columns[k]], -1, row);
    return inverted.condition;
  });
  return { solved, conditions };
}
