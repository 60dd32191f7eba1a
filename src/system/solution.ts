// A root, as the solver hands it to the variances.
import { absoluteInner } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import type { In } from "../problem/problem.ts";
import type { SolverProblem } from "./coordinates.ts";
import type { Part } from "./partition.ts";
import type { Subsystem } from "./subsystem.ts";

/** The efficient weights of the part that has more equations than parameters. */
export interface Weighting {
  /** U with U'U = S^-1, at the estimate. */
  readonly whitener: Matrix;
  /** Hansen's J, and its degrees of freedom. */
  readonly statistic: number;
  readonly df: number;
}

/** A root with sums over the rows at it, all in the solver's coordinates. */
export interface Solution {
  readonly theta: In<"solver">;
  /** The equations, which are zero but for those that are set aside or weighted. */
  readonly sums: In<"solver">;
  /** The derivative of the equations: N times the bread. */
  readonly jacobian: Matrix;
  /** Its inverse, or with weighted equations its efficient left inverse. */
  readonly inverse: Matrix;
  /** The sum of psi psi', and the standard errors that it gives if rows are independent. */
  readonly independentMeat: Matrix;
  readonly errors: Float64Array;
  /** The parameters that were held still and the equations that were left unsolved. `inverse` is zero for both. */
  readonly setAside: Part;
  readonly weighting?: Weighting;
  /** The parameters that are 0 because a variance of random effects is at its bound. */
  readonly atBound: readonly number[];
  /** The parts of the stack, and for each the rows that bear on it, counted with their frequencies. */
  readonly parts: readonly Subsystem[];
  readonly rowCounts: Float64Array;
  /** The entries of the stack that depend on the data and yet are zero in every row. */
  readonly exactFits: readonly string[];
}

export interface Solved {
  readonly problem: SolverProblem;
  readonly solution: Solution;
}

/** For each equation, the size of the fitted values in it, as the root of a sum of squares over the rows. */
export function fittedSizes({ problem, solution }: Solved): Float64Array {
  return Float64Array.from(
    solution.jacobian,
    (row) => absoluteInner(row, solution.theta) / Math.sqrt(problem.sample.n),
  );
}
