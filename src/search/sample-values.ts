// Values of expressions in a few rows of the data, which show their scales.
import { memo } from "../base/arrays.ts";
import { onSample, scan, type Work } from "../runtime/work.ts";
import { columnsIn, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";

/** This many rows, evenly spaced, show a column's range well enough to start from. */
const ROWS = 48;
/** Larger data are first thinned to about this many rows. */
const MOST_SCANNED = 4000;

export class SampleValues {
  readonly rows: number;
  /** Nodes without parameters keep their values from one point to the next. */
  readonly #fixed: Map<Node, Float64Array>;
  #atPoint = new Map<Node, Float64Array>();
  #theta: Float64Array = new Float64Array(0);

  private constructor(columns: Map<Node, Float64Array>, rows: number) {
    this.#fixed = columns;
    this.rows = rows;
  }

  static *of(roots: readonly Scalar[], rowCount: number): Work<SampleValues> {
    const columns = columnsIn(roots);
    if (columns.length === 0) return new SampleValues(new Map(), 1);
    const cells: number[][] = columns.map(() => []);
    const stride = Math.floor(rowCount / MOST_SCANNED);
    const work = scan(columns, new Float64Array(0), (outputs, _first, n) => {
      for (const [k, own] of cells.entries()) for (let i = 0; i < n; i++) own.push(outputs[k][i]);
    });
    yield* stride > 1 ? onSample(work, stride) : work;
    const scanned = cells[0].length;
    const rows = Math.min(ROWS, scanned);
    const spaced = (own: number[]): Float64Array =>
      new Float64Array(rows).map((_, i) => own[Math.floor(((i + 0.5) * scanned) / rows)]);
    return new SampleValues(new Map(columns.map((column, k) => [column, spaced(cells[k])])), rows);
  }

  /** Later values are at this point. Its entries may be filled in as it goes, each before it is first needed. */
  moveTo(theta: Float64Array): void {
    this.#theta = theta;
    this.#atPoint = new Map();
  }

  #cacheOf(node: Node): Map<Node, Float64Array> {
    return node.usesParameters ? this.#atPoint : this.#fixed;
  }

  #compute(node: Node): Float64Array {
    const values = new Float64Array(this.rows);
    if (node.kind === "parameter") return values.fill(this.#theta[node.index]);
    const args = node.args.map((arg) => this.of(arg));
    if (node.kind === "linear")
      return values.map((_, i) =>
        node.parameters.reduce((sum, { index }, k) => sum + this.#theta[index] * args[k][i], 0),
      );
    if (node.kind === "column") return values.fill(Number.NaN);
    const { value } = PRIMITIVES[node.op];
    const [a, b] = args;
    if (!node.usesData) return values.fill(value(...args.map((arg) => arg[0])));
    for (let i = 0; i < values.length; i++)
      values[i] = args.length > 2 ? value(...args.map((arg) => arg[i])) : value(a[i], b?.[i]);
    return values;
  }

  of(x: Scalar): Float64Array {
    if (!isNode(x)) return new Float64Array(this.rows).fill(x);
    for (const node of postOrder([x], (node) => !this.#cacheOf(node).has(node)))
      memo(this.#cacheOf(node), node, () => this.#compute(node));
    return this.#cacheOf(x).get(x) as Float64Array;
  }
}
