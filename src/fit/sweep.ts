// Sums over pairs of a point and a row, which no equation for one row can say.
import { allFinite, inner, once, range } from "../base/arrays.ts";
import { ModelError, OptionError, SolveError } from "../base/errors.ts";
import { addScaled, identity, invert, type Matrix, zeros } from "../base/matrix.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { compile } from "../runtime/plan.ts";
import { Sums } from "../runtime/sums.ts";
import { Windows } from "../runtime/windows.ts";
import { ready, run } from "../runtime/work.ts";
import { searchFrom } from "../search/search.ts";
import { lagrangianOf } from "../system/lagrangian.ts";
import type { Part } from "../system/partition.ts";
import { type Linearization, System } from "../system/system.ts";
import { product } from "../tensor/axis.ts";
import type { Term } from "../tensor/derivative.ts";
import { termsOf } from "../tensor/form.ts";
import { parameterNode, parametersIn } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, scalar } from "../tensor/value.ts";
import type { Inference } from "./inference.ts";

/** The share of the criterion that rounding in its many sums may change. */
const CRITERION_ROUNDING = 1e-12;

export interface SweepWindow {
  /** Only the rows whose value in this column is less than `halfWidth` from the point take part. */
  readonly column: string;
  readonly halfWidth: number;
}

/** The criterion sum_j weights[j] |sums_j - targets_j|^2, where sums_j is the sweep's sum at points[j]. */
export interface SweepCriterion {
  readonly points: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
  /** For each entry of the swept value, its target at each point. */
  readonly targets: readonly ArrayLike<number>[];
  /** Where to start, by name. The default is the fit's estimate. */
  readonly start?: Readonly<Record<string, number>>;
}

/** A criterion that is evaluated at once, as a system whose equations are its gradient. */
class Objective extends System {
  readonly equations = [{ title: "the criterion over pairs" }];
  readonly objective = { sign: -1 };
  readonly epsilon = Number.EPSILON;
  readonly part: Part;
  readonly parameterNames: readonly string[];
  readonly rowCount: number;
  readonly linearize: System["linearize"];
  readonly residual: System["residual"];
  readonly meat: System["meat"];

  /** `metric` takes the units out of the parameters. */
  constructor(
    { problem }: Inference,
    over: readonly number[],
    metric: Matrix,
    evaluate: (theta: Float64Array) => Linearization,
  ) {
    super();
    this.part = { rows: range(over.length), parameters: over };
    this.parameterNames = problem.stack.parameters.map(({ name }) => name);
    this.rowCount = problem.sample.rows.used;
    this.residual = this.linearize = (theta) => ready(evaluate(theta));
    this.meat = () => ready(metric);
  }
}

/** A value that depends on a row and on a point, to be summed over the rows for many points, or the reverse. */
export class Sweep {
  readonly #inference: Inference;
  readonly #tensor: Tensor;
  readonly #terms: readonly Term[];
  readonly #size: number;
  readonly #windows: Windows;
  readonly #point;

  /** @internal */
  constructor(
    inference: Inference,
    builder: ModelBuilder,
    build: (m: ModelBuilder, point: Tensor) => Tensor,
    window?: SweepWindow,
  ) {
    const { parameters } = inference.problem.stack;
    const { table } = inference.problem.sample;
    if (window && !(window.halfWidth > 0)) throw new OptionError("A window's halfWidth must be above 0.");
    this.#inference = inference;
    this.#point = parameterNode(parameters.length, "point");
    this.#tensor = builder.own(build(builder, new Tensor(scalar(this.#point))));
    this.#terms = termsOf(this.#tensor.value.form, 0);
    this.#size = product(this.#tensor.shape);
    this.#windows = new Windows(
      table,
      parameters.length,
      window && { key: builder.frame.number(window.column), halfWidth: window.halfWidth },
    );
  }

  readonly #summing = once(() => {
    const sums = new Sums();
    const read = sums.vector(this.#terms, this.#inference.problem.sample.weights.total, this.#size);
    const plan = sums.compile(this.#windows.lift);
    return (point: number): Float64Array => read(this.#windows.run(plan, [point])).sums;
  });

  /** For each entry, its sum over the rows at each point. Rows are weighted as the equations are. */
  sums(points: ArrayLike<number>): Float64Array[] {
    const sumAt = this.#summing();
    const found = zeros(this.#size, points.length);
    this.#windows.settle(this.#inference.theta);
    for (let j = 0; j < points.length; j++) for (const [k, sum] of sumAt(points[j]).entries()) found[k][j] = sum;
    return found;
  }

  /** For each list of coefficients, one for each point, that combination of a scalar's values in each row used. */
  combine(points: ArrayLike<number>, coefficients: readonly ArrayLike<number>[]): Float64Array[] {
    if (this.#tensor.shape.length > 0) throw new ModelError("combine takes a sweep of a scalar.");
    const windows = this.#windows;
    const plan = compile([], 0, entries(this.#tensor.value).map(windows.lift));
    const found = zeros(coefficients.length, windows.order.length);
    windows.settle(this.#inference.theta);
    for (let j = 0; j < points.length; j++) {
      const active = range(found.length).filter((k) => coefficients[k][j] !== 0);
      if (active.length === 0) continue;
      windows.run(plan, [points[j]], ([values], first, n) => {
        for (const k of active) addScaled(found[k].subarray(first, first + n), coefficients[k][j], values);
      });
    }
    return found.map((sorted) => {
      const column = new Float64Array(sorted.length);
      for (let k = 0; k < column.length; k++) column[windows.order[k]] = sorted[k];
      return column;
    });
  }

  /** The parameters that the value has in it, and the derivatives in them of lambda'value at a point. */
  readonly #differentiating = once(() => {
    const { stack: declared, sample } = this.#inference.problem;
    const over = parametersIn(this.#terms.map(({ scale }) => scale)).flatMap((node) =>
      node === this.#point ? [] : node.index,
    );
    if (over.length === 0) throw new ModelError("The swept value has no parameter to minimise over.");
    const { total: weight, sampling } = sample.weights;
    const stack = {
      parameters: [...declared.parameters, this.#point],
      equations: [],
      weight,
      sampling,
      rowCount: sample.rows.used,
    };
    const system = lagrangianOf(stack, this.#terms, this.#size, over).system();
    const sums = new Sums();
    const read = sums.matrix(
      system.derivative.filter(({ columns }) => columns.some((k) => k < over.length)),
      system.size,
    );
    const plan = sums.compile(this.#windows.lift);
    return { over, derivativesAt: (moving: ArrayLike<number>): Matrix => read(this.#windows.run(plan, moving)) };
  });

  /** The parameters at a local minimum of the criterion, by Newton's method with exact derivatives. */
  minimize({ points, weights, targets, start = {} }: SweepCriterion): Record<string, number> {
    const inference = this.#inference;
    const { stack, sample } = inference.problem;
    const sumAt = this.#summing();
    const { over, derivativesAt } = this.#differentiating();
    const k = over.length;
    const evaluate = (theta: Float64Array): Linearization => {
      this.#windows.settle(theta);
      const sums = new Float64Array(k);
      const jacobian = zeros(k, k);
      // The point, and then the residuals, which weight the value's entries in the Lagrangian.
      const moving = new Float64Array(1 + this.#size);
      let value = 0;
      for (let j = 0; j < points.length && Number.isFinite(value); j++) {
        const residuals = sumAt(points[j]).map((sum, c) => sum - targets[c][j]);
        moving[0] = points[j];
        moving.set(residuals, 1);
        const found = derivativesAt(moving);
        value += (weights[j] * inner(residuals, residuals)) / 2;
        for (let a = 0; a < k; a++) addScaled(jacobian[a], weights[j], found[a]);
        for (let c = 0; c < this.#size; c++) {
          addScaled(sums, weights[j] * residuals[c], found[k + c]);
          for (let a = 0; a < k; a++) addScaled(jacobian[a], weights[j] * found[k + c][a], found[k + c]);
        }
      }
      // This spread makes the search measure its steps in the fit's standard errors.
      const spread = sums.map((_, a) => Math.abs(jacobian[a][a]) * inference.roughErrors()[over[a]]);
      return {
        theta,
        sums,
        spread,
        jacobian,
        objective: -value,
        objectiveRounding: CRITERION_ROUNDING * value,
        finite: Number.isFinite(value) && jacobian.every(allFinite),
      };
    };
    const gradients = inference.identityGradients();
    const covariance = run(inference.independentCovarianceOf(over.map((index) => gradients[index])), sample.table);
    const metric = invert(covariance)?.matrix ?? identity(k);
    const from = inference.theta.map((value, index) => start[stack.parameters[index].name] ?? value);
    const found = run(searchFrom(new Objective(inference, over, metric, evaluate), [from]), sample.table);
    const names = over.map((index) => stack.parameters[index].name);
    if (!found) throw new SolveError("not-finite", "The criterion over pairs is not finite at its start.", names);
    return Object.fromEntries(over.map((index, a) => [names[a], found.root[index]]));
  }
}
