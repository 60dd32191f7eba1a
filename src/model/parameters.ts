import { type Location, ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { count } from "../base/words.ts";
import { type Axis, entryNames, numberedAxis, product, sizesOf } from "../tensor/axis.ts";
import { isNode, type Leaves, type ParameterNode, type Scalar } from "../tensor/node.ts";
import { ordersFor } from "../tensor/pairing.ts";
import { Tensor } from "../tensor/tensor.ts";
import { dense, entries, reorder, type Value } from "../tensor/value.ts";

/** The axes of a parameter: those of a tensor, or a count for entries labelled 1, 2, 3 and so on, or a list of these. */
export type Shape = Tensor | number | readonly (Tensor | number)[];

export interface ParameterOptions {
  /**
   * Where the solver starts: one value for all entries, or one for each. The default is 0. It may be a function of other
   * parameters, which are then solved first.
   */
  readonly start?: number | readonly number[] | Tensor;
  /** Leaves it out of the estimates and of the count K of parameters, as for a fit that only gives another its start. */
  readonly hidden?: boolean;
}

/** The entries that were declared under one name. */
export interface ParameterGroup {
  readonly name: string;
  readonly value: Value;
  readonly indices: readonly number[];
  readonly location: Location | undefined;
}

export const MOST_PARAMETERS = 4000;

export function axesOf(shape: Shape): Axis[] {
  return [shape].flat().flatMap((part) => {
    if (part instanceof Tensor && part.value.axes.length > 0) return part.value.axes;
    if (typeof part === "number" && Number.isInteger(part) && part >= 1 && part <= MOST_PARAMETERS) {
      return [numberedAxis(part)];
    }
    throw new ModelError(
      `A parameter's shape is made of vectors, such as a design, and whole numbers from 1 to ${MOST_PARAMETERS}.`,
    );
  });
}

/** The starts that were given, in the order of the parameter's labels if they have those. */
function startsOf({ start }: ParameterOptions, axes: readonly Axis[]): readonly Scalar[] {
  if (!(start instanceof Tensor)) return [start ?? 0].flat();
  return entries(reorder(start.value, ordersFor(start.value.axes, axes)));
}

/** A model's parameters, in order of declaration. */
export class Parameters {
  readonly nodes: ParameterNode[] = [];
  readonly groups: ParameterGroup[] = [];
  readonly start: number[] = [];
  readonly dependentStarts = new Map<number, Scalar>();
  readonly started = new Set<number>();
  readonly hidden = new Set<number>();
  readonly #leaves: Leaves;

  constructor(leaves: Leaves) {
    this.#leaves = leaves;
  }

  add(name: string, shape: Shape, options: ParameterOptions, location: Location | undefined): Tensor {
    checkOptionNames(options, ["start", "hidden"]);
    const axes = axesOf(shape);
    const size = product(sizesOf(axes));
    if (this.nodes.length + size > MOST_PARAMETERS) {
      throw new ModelError(
        `With ${name} the model has over ${count(MOST_PARAMETERS, "parameter")}, which is the limit.`,
      );
    }
    const start = startsOf(options, axes);
    if (
      (start.length !== 1 && start.length !== size) ||
      !start.every((x) => (isNode(x) ? x.usesParameters && !x.usesData : Number.isFinite(x)))
    ) {
      throw new ModelError(
        `The start of ${name} must be one finite number${size > 1 ? `, or ${size} of them` : ""}. It may have parameters in it, but no column.`,
      );
    }
    this.#leaves.checkOwn(start);
    const nodes = entryNames(name, axes).map((entry, k) => this.#leaves.parameter(this.nodes.length + k, entry));
    const value = dense(axes, nodes);
    this.nodes.push(...nodes);
    for (const [k, { index }] of nodes.entries()) {
      const own = start[k] ?? start[0];
      this.start.push(isNode(own) ? 0 : own);
      if (isNode(own)) this.dependentStarts.set(index, own);
      if (options.start !== undefined) this.started.add(index);
      if (options.hidden) this.hidden.add(index);
    }
    this.groups.push({ name, value, indices: nodes.map(({ index }) => index), location });
    return new Tensor(value);
  }
}
