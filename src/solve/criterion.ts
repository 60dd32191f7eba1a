// Half the GMM criterion g'Wg of an over-identified part, as a system whose equations are its exact gradient.

import { absoluteInner, allFinite, inner, once, range } from "../base/arrays.ts";
import {
  cholesky,
  congruence,
  invertLower,
  type Matrix,
  multiply,
  submatrix,
  tabulate,
  times,
  transpose,
  zeros,
} from "../base/matrix.ts";
import { isIndependent } from "../problem/dependence.ts";
import type { Work } from "../runtime/work.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import { type Lagrangian, lagrangianOf } from "../system/lagrangian.ts";
import { meatOf } from "../system/meat.ts";
import type { Part } from "../system/partition.ts";
import { SUM_ROUNDING, type Subsystem } from "../system/subsystem.ts";
import { type Linearization, type Pass, System } from "../system/system.ts";
import { mul, sub } from "../tensor/arithmetic.ts";

/** The share of the criterion's value that rounding in the inverse of S may change. */
const ROUNDING_IN_WEIGHTS = 1e-10;
/** A moment that keeps less than this share of its variance, given the earlier ones, is a combination of them. */
export const REDUNDANT = 1e-11;

/** A matrix U with U'U = S^-1, or undefined if S is singular or not finite. */
export function whitenerOf(meat: Matrix): Matrix | undefined {
  const lower = cholesky(meat, 1, REDUNDANT);
  return lower.every((row, k) => row[k] > 0 && allFinite(row)) ? invertLower(lower) : undefined;
}

/** The passes that every criterion on a part shares. */
export class Moments {
  readonly problem: SolverProblem;
  readonly base: Subsystem;
  readonly meat: Pass<Matrix>;
  readonly #lagrangian: Lagrangian;
  readonly plain = once(() => this.#lagrangian.system());
  /** The variance of the Lagrangian's gradient: [[E, C], [C', S]]. */
  readonly crossMeat = once(() => meatOf(this.problem.sample, this.plain().terms, this.plain().size));
  /** With independent rows, what the derivative of S adds to each sum is a weight on the row. */
  readonly tilted = once(() => {
    const { total, sampling } = this.problem.sample.weights;
    return this.#lagrangian.system(mul(total, sub(1, mul(sampling, this.#lagrangian.value))));
  });

  constructor(problem: SolverProblem, base: Subsystem) {
    this.problem = problem;
    this.base = base;
    this.meat = meatOf(problem.sample, base.terms, base.size);
    this.#lagrangian = lagrangianOf(base.stack, base.terms, base.size, base.part.parameters);
  }
}

export class Criterion extends System {
  readonly part: Part;
  readonly equations: System["equations"];
  readonly objective = { sign: -1 };
  readonly parameterNames: readonly string[];
  readonly rowCount: number;
  readonly epsilon = Number.EPSILON;
  readonly #moments: Moments;
  readonly #whitener: Matrix | undefined;

  /** W is U'U for the given U. With none it is the inverse of S at each point, as in the continuously updated estimator. */
  constructor(moments: Moments, whitener?: Matrix) {
    super();
    const { base } = moments;
    this.part = { rows: range(base.part.parameters.length), parameters: base.part.parameters };
    this.equations = base.equations;
    this.parameterNames = base.parameterNames;
    this.rowCount = base.rowCount;
    this.#moments = moments;
    this.#whitener = whitener;
  }

  override moved(theta: Float64Array, step: ArrayLike<number>, length = 1): Float64Array {
    return this.#moments.base.moved(theta, step, length);
  }

  /** The gradient and the Hessian, and the variance of the gradient. */
  *#evaluate(theta: Float64Array): Work<Linearization & { readonly variance: Matrix }> {
    const moments = this.#moments;
    const k = this.size;
    const isUpdated = !this.#whitener;
    const g = yield* moments.base.residual(theta);
    const S = yield* moments.meat(theta);
    const U = this.#whitener ?? whitenerOf(S);
    if (!U || !g.finite) {
      const none = new Float64Array(k);
      const nothing = { sums: none, spread: none, jacobian: zeros(k, k), variance: zeros(k, k) };
      return { ...nothing, theta, objective: Number.NaN, objectiveRounding: 0, finite: false };
    }
    const white = times(U, g.sums);
    const lambda = times(transpose(U), white);
    const point = Float64Array.from([...theta, ...lambda]);
    const isTilted = isUpdated && isIndependent(moments.problem.sample.dependence) && !moments.base.hasMeans;
    const at = yield* (isTilted ? moments.tilted() : moments.plain()).linearize(point);
    const cross = isUpdated ? yield* moments.crossMeat()(point) : zeros(at.sums.length, at.sums.length);
    // Where rows are dependent, the Hessian leaves out terms whose share is about 1 / G. The gradient is still exact.
    const sums = at.sums.slice(0, k).map((value, j) => value - (isTilted ? 0 : inner(cross[j].subarray(k), lambda)));
    const net = tabulate(k, at.sums.length, (i, j) => at.jacobian[i][j] - cross[i][j]);
    const slopes = multiply(
      submatrix(
        net,
        range(k),
        range(lambda.length).map((j) => k + j),
      ),
      transpose(U),
    );
    const jacobian = tabulate(k, k, (i, j) => net[i][j] + inner(slopes[i], slopes[j]));
    const variance = congruence(multiply(slopes, U), S);
    const value = inner(white, white) / 2;
    const objectiveRounding =
      ROUNDING_IN_WEIGHTS * value +
      SUM_ROUNDING * Number.EPSILON * Math.sqrt(this.rowCount) * absoluteInner(lambda, g.spread);
    const spread = Float64Array.from(variance, (row, j) => Math.sqrt(Math.max(0, row[j])));
    return {
      theta,
      sums,
      spread,
      objective: -value,
      objectiveRounding,
      finite: at.finite && jacobian.every(allFinite) && allFinite(spread),
      jacobian,
      variance,
    };
  }

  readonly linearize: Pass<Linearization> = (theta) => this.#evaluate(theta);
  readonly residual = this.linearize;
  readonly meat: Pass<Matrix> = (theta) => this.#variance(theta);

  *#variance(theta: Float64Array): Work<Matrix> {
    return (yield* this.#evaluate(theta)).variance;
  }
}
