// Systems in which some parameters are held still and as many equations are set aside: on request, as for a score test,
// or because the system is rank-deficient and only its estimable functions are wanted.
import { absoluteInner, inner, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { type Matrix, submatrix, times } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import { entryNamesOf, type In, inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { notIdentifiedAmong } from "../search/failure.ts";
import { layoutOf } from "../system/layout.ts";
import { joined, type Part } from "../system/partition.ts";
import type { Solved } from "../system/solution.ts";
import { Subsystem } from "../system/subsystem.ts";
import type { Linearization } from "../system/system.ts";

/** A derivative below this share of the terms that it was summed from is what rounding leaves of a zero. */
const NEGLIGIBLE = 1e-10;
/** A pivot on the diagonal is taken if it keeps this share, so that a symmetric system stays symmetric. */
const SOUND = 1e-6;
/** An entry below this share is left out of the elimination, since it would only spread its rounding. */
const SKIPPED = NEGLIGIBLE / 1e3;
/** An equation that was set aside follows from the others if its sum is below this share of its own noise. */
const MET = 1e-6;

/** Takes a multiple of the pivot's row from another, from one column on, and adds its size to that row's bounds. */
function eliminateRow(
  row: Float64Array,
  bounds: Float64Array,
  factor: number,
  pivot: Float64Array,
  from: number,
): void {
  for (let j = from; j < row.length; j++) {
    const change = factor * pivot[j];
    row[j] -= change;
    bounds[j] += Math.abs(change);
  }
}

/** Eliminates column by column. A column with no pivot depends on earlier ones, as does a row that is never a pivot. */
function dependentOf(a: Matrix, bounds: Matrix): Part {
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
      const factor = share(i) > SKIPPED ? a[i][k] / a[pivot][k] : 0;
      if (factor !== 0) eliminateRow(a[i], bounds[i], factor, a[pivot], k + 1);
    }
  }
  return { rows: [...open], parameters };
}

/** The parameters and equations of each of the system's parts that follow from the others, at this point. */
export function* dependentOnOthers(
  system: Subsystem,
  parts: readonly Subsystem[],
  { jacobian, theta }: Linearization,
): Work<Part> {
  const bounds = yield* system.bounds(theta, system.isWithinOneOf(parts));
  const found = parts.map(({ part }) => {
    const rows = part.rows.map((row) => system.part.rows.indexOf(row));
    const columns = part.parameters.map((index) => system.part.parameters.indexOf(index));
    const own = dependentOf(submatrix(jacobian, rows, columns), submatrix(bounds, rows, columns));
    return { rows: own.rows.map((k) => part.rows[k]), parameters: own.parameters.map((k) => part.parameters[k]) };
  });
  return joined(found);
}

/** The parts without what is set aside. */
export function without(parts: readonly Subsystem[], setAside: Part): readonly Subsystem[] {
  if (setAside.rows.length === 0) return parts;
  return parts.flatMap((system) => {
    const rows = system.part.rows.filter((row) => !setAside.rows.includes(row));
    const parameters = system.part.parameters.filter((index) => !setAside.parameters.includes(index));
    if (rows.length !== parameters.length) throw notIdentifiedAmong(system, range(system.size));
    if (rows.length === system.size) return system;
    return rows.length === 0 ? [] : new Subsystem(system.stack, { rows, parameters });
  });
}

/** A direction in which the parameters can move with no effect on the equations, and the scale of its rounding errors. */
export interface NullDirection {
  readonly direction: In<"solver">;
  readonly error: Float64Array;
}

/** The null direction that each held parameter stands for. It throws unless the equations set aside follow from the others. */
export function* nullDirectionsOf({ problem, solution }: Solved): Work<NullDirection[]> {
  const { theta, jacobian, inverse, setAside, sums, independentMeat } = solution;
  if (setAside.rows.length === 0) return [];
  const { whole } = layoutOf(problem);
  const directions = setAside.parameters.map((index) =>
    times(
      inverse,
      jacobian.map((row) => -row[index]),
    ).fill(1, index, index + 1),
  );
  const moves = (column: number): boolean => directions.some((direction) => direction[column] !== 0);
  const bounds = yield* whole.bounds(
    theta,
    ({ rows, columns }) => columns.some(moves) || rows.some((row) => setAside.rows.includes(row)),
  );
  const unmet = setAside.rows.filter(
    (row) =>
      !(
        Math.abs(sums[row]) <=
        MET * Math.sqrt(independentMeat[row][row]) + NEGLIGIBLE * absoluteInner(bounds[row], theta)
      ),
  );
  if (unmet.length > 0) {
    const names = entryNamesOf(problem.stack);
    const message = `The system is singular, and ${list(unmet.map((row) => names[row]))} cannot be met along with the other equations. There is no root.`;
    throw new SolveError("no-root", message, whole.names(setAside.parameters));
  }
  return setAside.parameters.map((index, k) => {
    const direction = directions[k];
    const sizes = bounds.map((row) => absoluteInner(row, direction));
    const error = Float64Array.from(inverse, (row, j) => absoluteInner(row, sizes) + Math.abs(direction[j]));
    // The system may have been singular only where the search began.
    if (
      setAside.rows.some(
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
    return { direction: inSpace("solver", direction), error };
  });
}

/** Whether a function with this gradient has the same value at every root. */
export function isEstimable(gradient: In<"solver">, nullDirections: readonly NullDirection[]): boolean {
  return nullDirections.every(
    ({ direction, error }) => Math.abs(inner(gradient, direction)) <= NEGLIGIBLE * absoluteInner(gradient, error),
  );
}
