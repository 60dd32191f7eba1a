// `FitResult.sweep`, which is kept for released programs. The points are written into a column, one to a row, and each sum
// is then a mean in which own(...) reads that column.
import { range } from "../base/arrays.ts";
import { ModelError, OptionError, SolveError } from "../base/errors.ts";
import { Slabs } from "../data/store.ts";
import type { Column } from "../data/table.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { rowValues } from "../runtime/probe.ts";
import { MOST_PAIRS } from "../runtime/spans/pairs.ts";
import { weightsFor } from "../runtime/spans/weights.ts";
import { run } from "../runtime/work.ts";
import { searchFrom } from "../search/search.ts";
import { add, gate, mul, sub, sum } from "../tensor/arithmetic.ts";
import { columnNode, type Node, parameterNode, parametersIn, postOrder, type Scalar } from "../tensor/node.ts";
import { exchanged } from "../tensor/own.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, scalar } from "../tensor/value.ts";
import type { Inference } from "./inference.ts";
import { minimising } from "./other-minima.ts";

/** @deprecated Multiply a mean's summand by comparisons, as in `(x > own(x) - l) * (x < own(x) + l)`. */
export interface SweepWindow {
  /** Only the rows whose value in this column is less than `halfWidth` from the point take part. */
  readonly column: string;
  readonly halfWidth: number;
}

/**
 * The criterion sum_j weights[j] |sums_j - targets_j|^2, where sums_j is the sweep's sum at points[j].
 *
 * @deprecated Declare the criterion with `minimize`, and its sums with `mean` and `own`.
 */
export interface SweepCriterion {
  readonly points: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
  /** For each entry of the swept value, its target at each point. */
  readonly targets: readonly ArrayLike<number>[];
  /** Where to start, by name. The default is the fit's estimate. */
  readonly start?: Readonly<Record<string, number>>;
}

/** Some of the points, which stand in the table's first rows. */
interface Batch {
  readonly size: number;
  /** The value's entries, at the point of a mean's own row. */
  readonly summands: readonly Scalar[];
  /** A column with each point's number in its row, and 0 in the rows that have no point. */
  column(numbers: ArrayLike<number>): Scalar;
  /** The same, scaled so that a mean over the rows is the plain sum over the points. */
  unweighted(numbers: ArrayLike<number>): Scalar;
}

/** x with each dot product that has the point for a coefficient written as a sum, where the point can be substituted for. */
function spelledOut(x: Scalar, point: Node): Scalar {
  const sums = new WeakMap<Node, Scalar>();
  for (const node of postOrder([x]))
    if (node.kind === "linear" && node.parameters.some((own) => own === point))
      sums.set(node, sum(node.parameters.map((own, k) => mul(own, node.args[k]))));
  return rewrite(x, sums);
}

/**
 * A value that depends on a row and on a point, to be summed over the rows for many points, or the reverse.
 *
 * @deprecated Write the sum into the model, as in `mean(given(f, x = own(x)))`. Its standard errors then allow for it too.
 */
export class Sweep {
  readonly #inference: Inference;
  readonly #tensor: Tensor;
  readonly #point: Node;
  readonly #isInWindow: Scalar = 1;

  /** @internal */
  constructor(
    inference: Inference,
    builder: ModelBuilder,
    build: (m: ModelBuilder, point: Tensor) => Tensor,
    window?: SweepWindow,
  ) {
    if (window && !(window.halfWidth > 0)) throw new OptionError("A window's halfWidth must be above 0.");
    const point = parameterNode(inference.problem.stack.parameters.length, "point");
    this.#inference = inference;
    this.#point = point;
    this.#tensor = builder.own(build(builder, new Tensor(scalar(point))));
    if (!window) return;
    const key = builder.frame.number(window.column);
    const isAbove = call("gt", key, sub(point, window.halfWidth));
    this.#isInWindow = mul(isAbove, call("lt", key, add(point, window.halfWidth)));
  }

  /** What `describe` makes of each batch of the points, and the table that has all the columns which it asked for. */
  #inBatches<T>(points: ArrayLike<number>, describe: (batch: Batch) => T) {
    const { table } = this.#inference.problem.sample;
    const shares = weightsFor("mean", table);
    const added: Record<string, Column> = {};
    const addColumn = (values: Float64Array): Scalar => {
      // The NUL keeps the name apart from those of the table.
      const name = `\0sweep ${Object.keys(added).length}`;
      added[name] = { chunks: Slabs.of(values) };
      return columnNode(name);
    };
    const most = Math.max(1, Math.min(table.rowCount, Math.floor(MOST_PAIRS / table.rowCount)));
    const described = range(Math.ceil(points.length / most)).map((k) => {
      const first = k * most;
      const size = Math.min(most, points.length - first);
      // The spare rows repeat the last point, and so cost nothing.
      const ofPoints = addColumn(shares.map((_, row) => points[first + Math.min(row, size - 1)]));
      const substitution = new WeakMap<Node, Scalar>([[this.#point, call("own", ofPoints)]]);
      return describe({
        size,
        summands: entries(this.#tensor.value).map((x) =>
          rewrite(gate(this.#isInWindow, spelledOut(x, this.#point)), substitution),
        ),
        column: (numbers) => addColumn(shares.map((_, row) => (row < size ? numbers[first + row] : 0))),
        unweighted: (numbers) => addColumn(shares.map((share, row) => (row < size ? numbers[first + row] / share : 0))),
      });
    });
    return { described, table: table.with(added) };
  }

  #sumOf(summand: Scalar): Scalar {
    return mul(this.#inference.problem.sample.n, call("mean", summand));
  }

  /** For each entry, its sum over the rows at each point. Rows are weighted as the equations are. */
  sums(points: ArrayLike<number>): Float64Array[] {
    const { described: batches, table } = this.#inBatches(points, (batch) => batch);
    const found = batches.map(({ size, summands }) => {
      const sums = summands.map((x) => this.#sumOf(x));
      return rowValues(sums, this.#inference.theta, table).map((column) => column.subarray(0, size));
    });
    return entries(this.#tensor.value).map((_, k) => Float64Array.from(found.flatMap((sums) => [...sums[k]])));
  }

  /** For each list of coefficients, one for each point, that combination of a scalar's values in each row used. */
  combine(points: ArrayLike<number>, coefficients: readonly ArrayLike<number>[]): Float64Array[] {
    if (this.#tensor.shape.length > 0) throw new ModelError("combine takes a sweep of a scalar.");
    const { described, table } = this.#inBatches(points, ({ summands, unweighted }) =>
      coefficients.map((own) => call("mean", gate(unweighted(own), exchanged(summands[0])))),
    );
    const combinations = coefficients.map((_, k) => sum(described.map((parts) => parts[k])));
    return rowValues(combinations, this.#inference.theta, table);
  }

  /** The parameters at a local minimum of the criterion, by Newton's method with exact derivatives. */
  minimize({ points, weights, targets, start = {} }: SweepCriterion): Record<string, number> {
    const { problem, theta } = this.#inference;
    const { parameters } = problem.stack;
    const free = parametersIn(entries(this.#tensor.value)).filter((node) => node !== this.#point);
    if (free.length === 0) throw new ModelError("The swept value has no parameter to minimise over.");
    const { described, table } = this.#inBatches(points, ({ summands, column, unweighted }) => {
      const squares = summands.map((x, k) => call("pow", sub(this.#sumOf(x), column(targets[k])), 2));
      return gate(unweighted(weights), sum(squares));
    });
    const over = free.map(({ index }) => index);
    const system = minimising(this.#inference, new Tensor(scalar(sum(described))), over);
    const from = theta.map((value, index) => start[parameters[index].name] ?? value);
    const found = run(searchFrom(system, [from]), table);
    const names = free.map(({ name }) => name);
    if (!found) throw new SolveError("not-finite", "The criterion over pairs is not finite at its start.", names);
    return Object.fromEntries(free.map(({ name, index }) => [name, found.root[index]]));
  }
}
