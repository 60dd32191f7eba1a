// `given` over vectors of values: the expression at each of them, as one array.
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { type Axis, describeShape, product, sizesOf } from "../tensor/axis.ts";
import { checkSize } from "../tensor/form.ts";
import { isNode } from "../tensor/node.ts";
import { combine, type Operand, Tensor } from "../tensor/tensor.ts";
import { dense, entries, scalar, type Value } from "../tensor/value.ts";

/** What a column is to be: a level as text, a number, or a scalar expression. */
export type Replacement = Operand | string;
/** Several of those, each of which gets an entry of the result. */
type Grid = Tensor | readonly (number | string)[];

/** Each point makes a copy of the whole expression. */
export const MOST_POINTS = 4000;

function pointsOfList(column: string, points: readonly (number | string)[]): Axis {
  if (points.length === 0 || !points.every((point) => typeof point === "string" || Number.isFinite(point)))
    throw new ModelError(`A list of values for ${column} has one or more numbers, or levels as text.`);
  return { labels: points.map(String) };
}

/** The values that a column is to take in turn, and the axis that they make. A single value makes none. */
function gridOf(column: string, given: Replacement | Grid): { axes: Axis[]; points: readonly Replacement[] } {
  if (Array.isArray(given)) return { axes: [pointsOfList(column, given)], points: given };
  if (!(given instanceof Tensor) || given.source || given.shape.length === 0)
    return { axes: [], points: [given as Replacement] };
  const { axes } = given.value;
  if (axes.length > 1) throw new ModelError(`${column} takes a value or a vector of them, not ${describeShape(axes)}.`);
  const all = entries(given.value);
  const points = all.map((_, k) => combine((vector) => scalar(entries(vector)[k]), given));
  // Plain numbers say more than their positions do.
  const isNumberedNumbers = axes[0].isNumbered && !all.some(isNode);
  return { axes: isNumberedNumbers ? [{ labels: all.map(String) }] : [axes[0]], points };
}

/** Values of one shape as one array, whose further axes run over those values. */
function stacked(values: readonly Value[], gridAxes: readonly Axis[]): Value {
  const axes = [...values[0].axes, ...gridAxes];
  checkSize(product(sizesOf(axes)));
  const parts = values.map(entries);
  return dense(
    axes,
    range(parts[0].length).flatMap((k) => parts.map((part) => part[k])),
  );
}

/** `valueAt` every combination of the columns' values. The result has its axes, and then one for each grid. */
export function overGrids(
  replacements: Readonly<Record<string, Replacement | Grid>>,
  valueAt: (point: Readonly<Record<string, Replacement>>) => Tensor,
): Tensor {
  const grids = Object.entries(replacements).map(([column, given]) => ({ column, ...gridOf(column, given) }));
  const axes = grids.flatMap((grid) => grid.axes);
  const size = product(sizesOf(axes));
  if (size > MOST_POINTS) throw new ModelError(`given would have ${size} points; the limit is ${MOST_POINTS}.`);
  const combinations = grids.reduce<Record<string, Replacement>[]>(
    (earlier, { column, points }) => earlier.flatMap((start) => points.map((point) => ({ ...start, [column]: point }))),
    [{}],
  );
  const tensors = combinations.map(valueAt);
  return axes.length === 0 ? tensors[0] : combine((...values) => stacked(values, axes), ...tensors);
}
