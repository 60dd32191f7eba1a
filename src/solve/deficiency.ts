// Systems in which some parameters are held still and as many equations are set aside: on request, as for a score test,
// or because the system is rank-deficient and only its estimable functions are wanted.
import { absoluteInner, inner, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { type Matrix, submatrix, times } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { Block } from "./blocks.ts";
import type { Solution } from "./confirm.ts";
import { notIdentifiedAmong } from "./failure.ts";
import type { Problem } from "./problem.ts";
import { Subsystem } from "./subsystem.ts";

/** A derivative below this share of the terms that it was summed from is what rounding leaves of a zero. */
const NEGLIGIBLE = 1e-10;
/** A pivot on the diagonal is taken if it keeps this share, so that a symmetric system stays symmetric. */
const SOUND = 1e-6;

/** The equations that are set aside, and the parameters that are held still. */
export type Surplus = Block;

/** Eliminates column by column. A column with no pivot depends on earlier ones, as does a row that is never a pivot. */
function dependentOf(a: Matrix, bounds: Matrix): Block {
  const open = new Set(range(a.length));
  const parameters: number[] = [];
  for (let k = 0; k < a.length; k++) {
    const share = (i: number): number => Math.abs(a[i][k]) / bounds[i][k] || 0;
    const pivot =
      open.has(k) && share(k) > SOUND ? k : [...open].reduce((best, i) => (share(i) > share(best) ? i : best));
    if (share(pivot) <= NEGLIGIBLE) {
      parameters.push(k);
      continue;
    }
    open.delete(pivot);
    for (const i of open) {
      const factor = share(i) > NEGLIGIBLE / 1e3 ? a[i][k] / a[pivot][k] : 0;
      for (let j = k + 1; factor !== 0 && j < a.length; j++) {
        a[i][j] -= factor * a[pivot][j];
        bounds[i][j] += Math.abs(factor * a[pivot][j]);
      }
    }
  }
  return { rows: [...open], parameters };
}

/** What each block of the system has too many of, given the system's Jacobian at theta. */
export function* surplusOf(
  system: Subsystem,
  blocks: readonly Subsystem[],
  jacobian: Matrix,
  theta: Float64Array,
): Work<Surplus> {
  const bounds = yield* system.bounds(theta, system.diagonalTest(blocks));
  const found = blocks.map(({ block }) => {
    const rows = block.rows.map((row) => system.block.rows.indexOf(row));
    const columns = block.parameters.map((index) => system.block.parameters.indexOf(index));
    const own = dependentOf(submatrix(jacobian, rows, columns), submatrix(bounds, rows, columns));
    return { rows: own.rows.map((k) => block.rows[k]), parameters: own.parameters.map((k) => block.parameters[k]) };
  });
  return joined(found);
}

/** The held parameters, and the equations that stand in their places within their blocks. */
export function heldSurplus(blocks: readonly Subsystem[], held: readonly number[]): Surplus {
  const rowOf = new Map(blocks.flatMap(({ block }) => block.parameters.map((index, k) => [index, block.rows[k]])));
  return { rows: held.map((index) => rowOf.get(index) as number), parameters: held };
}

export function joined(parts: readonly Surplus[]): Surplus {
  return { rows: parts.flatMap(({ rows }) => rows), parameters: parts.flatMap(({ parameters }) => parameters) };
}

/** The blocks without the surplus. */
export function without(blocks: readonly Subsystem[], surplus: Surplus): readonly Subsystem[] {
  if (surplus.rows.length === 0) return blocks;
  return blocks.flatMap((system) => {
    const [rows, parameters] = (["rows", "parameters"] as const).map((key) =>
      system.block[key].filter((k) => !surplus[key].includes(k)),
    );
    if (rows.length !== parameters.length) throw notIdentifiedAmong(system, range(system.size));
    return rows.length === system.size
      ? system
      : rows.length === 0
        ? []
        : new Subsystem(system.stack, { rows, parameters });
  });
}

/** A direction in which the parameters can move with no effect on the equations, and the scale of its rounding errors. */
export interface Freedom {
  readonly direction: Float64Array;
  readonly error: Float64Array;
}

/** The freedom that each held parameter stands for. It throws unless the equations set aside follow from the others. */
export function* freedomsOf(
  problem: Problem,
  whole: Subsystem,
  { theta, jacobian, inverse, surplus, sums, squares }: Solution,
): Work<Freedom[]> {
  if (surplus.rows.length === 0) return [];
  const directions = surplus.parameters.map((index) =>
    times(
      inverse,
      jacobian.map((row) => -row[index]),
    ).fill(1, index, index + 1),
  );
  const moves = (column: number): boolean => directions.some((direction) => direction[column] !== 0);
  const bounds = yield* whole.bounds(
    theta,
    ({ rows, columns }) => columns.some(moves) || rows.some((row) => surplus.rows.includes(row)),
  );
  const unmet = surplus.rows.filter(
    (row) =>
      !(Math.abs(sums[row]) <= 1e-6 * Math.sqrt(squares[row][row]) + NEGLIGIBLE * absoluteInner(bounds[row], theta)),
  );
  if (unmet.length > 0) {
    const names = problem.equations.flatMap(({ entryNames }) => entryNames);
    const message = `The system is singular, and ${list(unmet.map((row) => names[row]))} cannot be met along with the other equations. There is no root.`;
    throw new SolveError("no-root", message, whole.names(surplus.parameters));
  }
  return surplus.parameters.map((index, k) => {
    const direction = directions[k];
    const sizes = bounds.map((row) => absoluteInner(row, direction));
    const error = Float64Array.from(inverse, (row, j) => absoluteInner(row, sizes) + Math.abs(direction[j]));
    // The system may have been singular only where the search began.
    if (
      surplus.rows.some(
        (row) => Math.abs(inner(jacobian[row], direction)) > NEGLIGIBLE * absoluteInner(bounds[row], error),
      )
    ) {
      const [name] = whole.names([index]);
      throw new SolveError(
        "not-identified",
        `The equations are singular in ${name} at its start, but not elsewhere. Give it another start.`,
        [name],
      );
    }
    return { direction, error };
  });
}

/** Whether a function with this gradient has the same value at every root. */
export function isEstimable(gradient: Float64Array, freedoms: readonly Freedom[]): boolean {
  return freedoms.every(
    ({ direction, error }) => Math.abs(inner(gradient, direction)) <= NEGLIGIBLE * absoluteInner(gradient, error),
  );
}
