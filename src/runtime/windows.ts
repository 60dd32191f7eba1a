// Many small passes over the same rows, as for each point of a curve. Most parameters stay fixed, and a few move from
// pass to pass. Whatever does not depend on those few is computed once for each row, and then read as a column. The
// rows may also be sorted by a key, so that a pass visits only the window of them around its point.

import { memo } from "../base/arrays.ts";
import { firstFailing } from "../base/ranks.ts";
import type { Table } from "../data/table.ts";
import { columnNode, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { machineFor, type Visitor } from "./machine.ts";
import type { Plan, ProgramColumn } from "./plan.ts";
import { rowValues } from "./probe.ts";

/** The rows whose key is within `halfWidth` of a point. */
export interface Window {
  readonly key: Scalar;
  readonly halfWidth: number;
}

function columnKey({ name, coded }: ProgramColumn): string {
  return `${coded ? "codes" : "numbers"} ${name}`;
}

/** Compile each plan from expressions that have been through `lift`. Then call `settle`, and `run` for each point. */
export class Windows {
  /** The table's rows, in the order in which passes see them. */
  readonly order: Uint32Array;
  readonly #table: Table;
  readonly #fixedCount: number;
  readonly #window: { readonly keys: Float64Array; readonly halfWidth: number } | undefined;
  /** What `lift` has made of each node. */
  readonly #lifted = new Map<Node, Scalar>();
  /** The nodes that depend on a moving parameter. */
  readonly #moving = new Set<Node>();
  /** Each part that is the same in every pass, by the name of the column that stands for it. */
  readonly #invariants = new Map<string, Node>();
  /** The values of those parts and of the table's own columns, in `order`. */
  readonly #columns = new Map<string, Float64Array>();
  #theta: Float64Array = new Float64Array(0);

  /** The first `fixedCount` parameters stay the same from one pass to the next. With no window a pass sees all rows. */
  constructor(table: Table, fixedCount: number, window?: Window) {
    this.#table = table;
    this.#fixedCount = fixedCount;
    this.order = new Uint32Array(table.rowCount).map((_, i) => i);
    if (!window) return;
    const [keys] = rowValues([window.key], this.#theta, table);
    this.order.sort((i, j) => keys[i] - keys[j] || i - j);
    this.#window = { keys: this.#sorted(keys), halfWidth: window.halfWidth };
  }

  #sorted(values: Float64Array): Float64Array {
    return values.map((_, k) => values[this.order[k]]);
  }

  /** Whether a node depends on a moving parameter, given that this is known for its arguments. */
  #isMoving(node: Node): boolean {
    if (node.kind === "parameter") return node.index >= this.#fixedCount;
    if (node.kind === "linear" && node.parameters.some(({ index }) => index >= this.#fixedCount)) return true;
    return node.args.some((x) => isNode(x) && this.#moving.has(x));
  }

  /** What stands for x in a plan: its lifted form if it moves, and otherwise a column that holds its values. */
  #standIn(x: Scalar): Scalar {
    if (!isNode(x) || !x.usesData || x.kind === "column") return x;
    return memo(this.#lifted, x, () => {
      // The NUL keeps the name apart from those of the table.
      const name = `\0${this.#invariants.size}`;
      this.#invariants.set(name, x);
      return columnNode(name);
    });
  }

  /** Loop-invariant code motion: the expression, with each part that no pass changes replaced by a column. */
  readonly lift = (root: Scalar): Scalar => {
    const standIn = (x: Scalar): Scalar => this.#standIn(x);
    for (const node of postOrder([root], (node) => node.usesParameters && !this.#lifted.has(node))) {
      if (!this.#isMoving(node)) continue;
      this.#moving.add(node);
      this.#lifted.set(node, node.kind === "call" ? call(node.op, ...node.args.map(standIn)) : node);
    }
    return standIn(root);
  };

  /** Sets the fixed parameters, and computes the columns of all that has been lifted so far. */
  settle(theta: Float64Array): void {
    this.#theta = theta;
    const values = rowValues([...this.#invariants.values()], theta, this.#table);
    for (const [k, name] of [...this.#invariants.keys()].entries()) {
      this.#columns.set(columnKey({ name, coded: false }), this.#sorted(values[k]));
    }
  }

  #column(column: ProgramColumn): Float64Array {
    return memo(this.#columns, columnKey(column), () => {
      const node = columnNode(column.name, column.coded ? this.#table.column(column.name).labels : undefined);
      const [values] = rowValues([node], this.#theta, this.#table);
      return this.#sorted(values);
    });
  }

  /**
   * One pass, whose sums the next overwrites. `moving` holds the parameters that follow the fixed ones. The first of
   * them is the point that the window is centred on.
   */
  run({ program, inputs }: Plan, moving: ArrayLike<number>, visit?: Visitor): Float64Array {
    const window = this.#window;
    const point = moving[0];
    const from = window ? firstFailing(window.keys, (key) => key <= point - window.halfWidth) : 0;
    const to = window ? firstFailing(window.keys, (key) => key < point + window.halfWidth) : this.order.length;
    const columns = program.columns.map((column) => this.#column(column).subarray(from, to));
    const theta = new Float64Array(this.#fixedCount + moving.length);
    theta.set(this.#theta);
    theta.set(moving, this.#fixedCount);
    return machineFor(program, inputs(theta), to - from).run(columns, from, to - from, visit);
  }
}
