// Half the GMM criterion g'Wg of an over-identified block, as a system whose equations are its exact gradient.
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
import type { Work } from "../runtime/work.ts";
import { mul, sub } from "../tensor/arithmetic.ts";
import type { Block } from "./blocks.ts";
import { type Lagrangian, lagrangianOf } from "./lagrangian.ts";
import { isIndependent, meatOf } from "./meat.ts";
import type { Problem } from "./problem.ts";
import type { Subsystem } from "./subsystem.ts";
import { type Linearization, type Pass, System } from "./system.ts";

/** A moment that keeps less than this share of its variance, given the earlier ones, is a combination of them. */
export const REDUNDANT = 1e-11;

/** A matrix U with U'U = S^-1, or undefined if S is singular or not finite. */
export function whitenerOf(squares: Matrix): Matrix | undefined {
  const lower = cholesky(squares, 1, REDUNDANT);
  return lower.every((row, k) => row[k] > 0 && allFinite(row)) ? invertLower(lower) : undefined;
}

/** The passes that every criterion on a block shares. */
export class Moments {
  readonly problem: Problem;
  readonly base: Subsystem;
  readonly squares: Pass<Matrix>;
  readonly #lagrangian: Lagrangian;
  readonly plain = once(() => this.#lagrangian.system());
  /** The variance of the Lagrangian's gradient: [[E, C], [C', S]]. */
  readonly crossSquares = once(() => meatOf(this.problem, this.plain().terms, this.plain().size));
  /** With independent rows, what the derivative of S adds to each sum is a weight on the row. */
  readonly tilted = once(() =>
    this.#lagrangian.system(mul(this.problem.weight, sub(1, mul(this.problem.sampling, this.#lagrangian.value)))),
  );

  constructor(problem: Problem, base: Subsystem) {
    this.problem = problem;
    this.base = base;
    this.squares = meatOf(problem, base.terms, base.size);
    this.#lagrangian = lagrangianOf(base.stack, base.terms, base.size, base.block.parameters);
  }
}

export class Criterion extends System {
  readonly block: Block;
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
    const { block, equations, parameterNames, rowCount } = moments.base;
    this.block = { rows: range(block.parameters.length), parameters: block.parameters };
    [this.equations, this.parameterNames, this.rowCount] = [equations, parameterNames, rowCount];
    [this.#moments, this.#whitener] = [moments, whitener];
  }

  override moved(theta: Float64Array, step: ArrayLike<number>, length = 1): Float64Array {
    return this.#moments.base.moved(theta, step, length);
  }

  /** The gradient and the Hessian, and the variance of the gradient. */
  *#evaluate(theta: Float64Array): Work<Linearization & { readonly variance: Matrix }> {
    const moments = this.#moments;
    const [k, isUpdated] = [this.size, !this.#whitener];
    const [g, S] = [yield* moments.base.residual(theta), yield* moments.squares(theta)];
    const U = this.#whitener ?? whitenerOf(S);
    if (!U || !g.finite) {
      const [none, square] = [new Float64Array(k), zeros(k, k)];
      return {
        theta,
        sums: none,
        spread: none,
        height: Number.NaN,
        noise: 0,
        finite: false,
        jacobian: square,
        variance: square,
      };
    }
    const white = times(U, g.sums);
    const lambda = times(transpose(U), white);
    const point = Float64Array.from([...theta, ...lambda]);
    const isTilted = isUpdated && isIndependent(moments.problem);
    const at = yield* (isTilted ? moments.tilted() : moments.plain()).linearize(point);
    const cross = isUpdated ? yield* moments.crossSquares()(point) : zeros(at.sums.length, at.sums.length);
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
    const noise = 1e-10 * value + 64 * Number.EPSILON * Math.sqrt(this.rowCount) * absoluteInner(lambda, g.spread);
    const spread = Float64Array.from(variance, (row, j) => Math.sqrt(Math.max(0, row[j])));
    return {
      theta,
      sums,
      spread,
      height: -value,
      noise,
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
