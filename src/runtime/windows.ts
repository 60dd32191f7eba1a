// Many small passes over the same rows, each with other values of a few parameters, and over all rows or a window of them.
import { memo } from "../base/arrays.ts";
import type { Table } from "../data/table.ts";
import { columnNode, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { machineFor, type Visitor } from "./machine.ts";
import type { Plan } from "./plan.ts";
import { rowValues } from "./probe.ts";

/** The rows whose key is within `halfWidth` of a point. */
export interface Window {
  readonly key: Scalar;
  readonly halfWidth: number;
}

/** The first position in a rising list whose value fails the test. */
function firstFailing(values: Float64Array, test: (value: number) => boolean): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(values[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Windows {
  /** The table's rows, in the order in which passes see them. */
  readonly order: Uint32Array;
  readonly #table: Table;
  readonly #fixed: number;
  readonly #window: { readonly keys: Float64Array; readonly halfWidth: number } | undefined;
  readonly #lifted = new Map<Node, Scalar>();
  readonly #moving = new Set<Node>();
  /** By the name of the column that stands for it, each part that is the same in every pass. */
  readonly #parts = new Map<string, Node>();
  #columns = new Map<string, Float64Array>();
  #theta: Float64Array = new Float64Array(0);

  /** The first `fixed` parameters stay the same from one pass to the next. */
  constructor(table: Table, fixed: number, window?: Window) {
    [this.#table, this.#fixed] = [table, fixed];
    this.order = new Uint32Array(table.rowCount).map((_, i) => i);
    if (!window) return;
    const [keys] = rowValues([window.key], this.#theta, table);
    this.order.sort((i, j) => keys[i] - keys[j] || i - j);
    this.#window = { keys: this.#sorted(keys), halfWidth: window.halfWidth };
  }

  #sorted(values: Float64Array): Float64Array {
    return values.map((_, k) => values[this.order[k]]);
  }

  /** x, with each part that no pass changes replaced by a column, so that it is computed once for a row. */
  readonly lift = (root: Scalar): Scalar => {
    const result = (x: Scalar): Scalar => {
      if (!isNode(x) || !x.usesData || x.kind === "column") return x;
      return memo(this.#lifted, x, () => {
        const name = `\0${this.#parts.size}`;
        this.#parts.set(name, x);
        return columnNode(name);
      });
    };
    for (const node of postOrder([root], (node) => node.usesParameters && !this.#lifted.has(node))) {
      const own = node.kind === "linear" ? node.parameters : node.kind === "parameter" ? [node] : [];
      if (!own.some(({ index }) => index >= this.#fixed) && !node.args.some((x) => isNode(x) && this.#moving.has(x)))
        continue;
      this.#moving.add(node);
      this.#lifted.set(node, node.kind === "call" ? call(node.op, ...node.args.map(result)) : node);
    }
    return result(root);
  };

  /** Sets the fixed parameters, for the plans that have been lifted so far. */
  settle(theta: Float64Array): void {
    this.#theta = theta;
    const values = rowValues([...this.#parts.values()], theta, this.#table);
    for (const [k, name] of [...this.#parts.keys()].entries()) this.#columns.set(`0${name}`, this.#sorted(values[k]));
  }

  #column({ name, coded }: Plan["program"]["columns"][number]): Float64Array {
    return memo(this.#columns, `${+coded}${name}`, () => {
      const column = columnNode(name, coded ? this.#table.column(name).labels : undefined);
      return this.#sorted(rowValues([column], this.#theta, this.#table)[0]);
    });
  }

  /** One pass. The moving parameters follow the fixed ones, and the first is the point. The next pass overwrites the sums. */
  run({ program, inputs }: Plan, moving: ArrayLike<number>, visit?: Visitor): Float64Array {
    const [window, point] = [this.#window, moving[0]];
    const from = window ? firstFailing(window.keys, (key) => key <= point - window.halfWidth) : 0;
    const to = window ? firstFailing(window.keys, (key) => key < point + window.halfWidth) : this.order.length;
    const columns = program.columns.map((column) => this.#column(column).subarray(from, to));
    const theta = new Float64Array(this.#fixed + moving.length);
    theta.set(this.#theta);
    theta.set(moving, this.#fixed);
    return machineFor(program, inputs(theta), to - from).run(columns, from, to - from, visit);
  }
}
