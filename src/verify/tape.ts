// Evaluates expressions with their sums, products and quotients in double-double arithmetic. Other functions keep the
// machine's precision. Their errors act as a slight change in a row's weight, which no inverse magnifies.

import { DoubleDoubles } from "../base/double-double.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { isCall, isNode, isSpan, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
import { allowanceFor } from "./allowance.ts";

/** Gives a number near -1 or near 1 at random, for a run that shakes every rounded value by its rounding. Else it gives 0. */
export type Shake = () => number;

/** The relative rounding of a double-double operation. */
const FINE_EPSILON = Number.EPSILON ** 2;
/** Whole powers up to this are multiplied out. */
const LARGEST_WHOLE_POWER = 16;
const UNCHANGED = ["known", "observed", "frozen"];

/** Whether a node's value comes from the engine's pass over the rows. */
export function isInput(node: Node): boolean {
  return node.kind === "column" || isSpan(node);
}

/** Whether a node's value is worked out apart from the tape, as that of an input or an integral is. */
function isWhole(node: Node): boolean {
  return isInput(node) || isCall(node, "expected");
}

/** The nodes that the expressions need, each after its arguments. */
export function nodesOf(roots: readonly Scalar[]): Node[] {
  const below = (node: Node): readonly Scalar[] =>
    isWhole(node) ? [] : node.kind === "linear" ? [...node.args, ...node.parameters] : node.args;
  return postOrder(roots, undefined, below);
}

export class Tape {
  /** The value of each node, and then of each constant. Two more positions are scratch. */
  readonly values: DoubleDoubles;
  /** The position of each root's value. */
  readonly outputs: readonly number[];
  readonly #positions = new Map<Scalar, number>();
  readonly #rowSteps: (() => void)[] = [];
  readonly #shake: Shake;
  /** A position for what is used at once. */
  readonly scratch: number;

  /** What has no data is computed here, from the parameters and summaries in `theta`. */
  constructor(roots: readonly Scalar[], theta: DoubleDoubles, shake: Shake) {
    const nodes = nodesOf(roots);
    const constants = [...roots, ...nodes.flatMap((node) => (isWhole(node) ? [] : node.args))].filter(
      (x) => !isNode(x),
    );
    for (const x of new Set([...nodes, ...constants])) this.#positions.set(x, this.#positions.size);
    this.scratch = this.#positions.size;
    this.values = new DoubleDoubles(this.scratch + 1);
    this.outputs = roots.map((root) => this.positionOf(root));
    this.#shake = shake;
    for (const [x, position] of this.#positions)
      if (!isNode(x)) this.values.set(position, x, Number.isInteger(x) ? 0 : x * Number.EPSILON * shake());
    for (const node of nodes) {
      if (node.kind === "parameter") this.values.copy(this.positionOf(node), node.index, theta);
      else if (isInput(node)) continue;
      else if (isWhole(node)) this.#setIntegral(node, theta);
      else if (node.usesData) this.#rowSteps.push(this.#stepOf(node));
      else this.#stepOf(node)();
    }
  }

  /** An integral that is the same in every row. */
  #setIntegral(node: Node, theta: DoubleDoubles): void {
    const error = allowanceFor(node);
    const read = evaluator([node, error])(theta.high);
    this.values.set(this.positionOf(node), read(node) + Number.EPSILON * read(error) * this.#shake());
  }

  positionOf(x: Scalar): number {
    return this.#positions.get(x) as number;
  }

  /** Computes the values in a row, once its inputs have been set. */
  computeRow(): void {
    for (const step of this.#rowSteps) step();
  }

  #stepOf(node: Node): () => void {
    const to = this.positionOf(node);
    const { values } = this;
    const precise = this.#preciseStep(node, to);
    if (!precise) return this.#plainStep(node, to);
    return () => {
      precise();
      values.low[to] += FINE_EPSILON * this.#shake() * (values.high[to] || 0);
    };
  }

  #plainStep(node: Node, to: number): () => void {
    const { values } = this;
    const { value, jumps } = PRIMITIVES[node.kind === "call" ? node.op : "frozen"];
    const shaken = (x: number): number => (jumps ? x : x * (1 + Number.EPSILON * this.#shake()));
    const readers = node.args.map((arg) => {
      const from = this.positionOf(arg);
      return isNode(arg) && arg.kind !== "column" ? () => shaken(values.high[from]) : () => values.high[from];
    });
    return () => values.set(to, shaken(value(...readers.map((read) => read()))));
  }

  #preciseStep(node: Node, to: number): (() => void) | undefined {
    const { values, scratch } = this;
    const args = node.args.map((arg) => this.positionOf(arg));
    const [a, b, c] = args;
    if (node.kind === "linear") {
      const coefficients = node.parameters.map((parameter) => this.positionOf(parameter));
      return () => {
        values.set(to, 0);
        for (const [k, coefficient] of coefficients.entries()) {
          values.multiply(scratch, coefficient, args[k]);
          values.add(to, to, scratch);
        }
      };
    }
    if (node.kind !== "call") return undefined;
    if (UNCHANGED.includes(node.op)) return () => values.copy(to, a);
    switch (node.op) {
      case "add":
        return () => values.add(to, a, b);
      case "sub":
        return () => values.add(to, a, b, -1);
      case "neg":
        return () => values.copy(to, a, values, -1);
      case "mul":
        return () => values.multiply(to, a, b);
      case "gate":
        return () => (values.high[a] === 0 ? values.set(to, 0) : values.multiply(to, a, b));
      case "div":
        return () => values.divide(to, a, b);
      case "where":
        return () => values.copy(to, Number.isNaN(values.high[a]) ? a : values.high[a] === 0 ? c : b);
      case "pow":
        return this.#powerStep(to, a, node.args[1]);
      default:
        return undefined;
    }
  }

  #powerStep(to: number, base: number, power: Scalar): (() => void) | undefined {
    if (isNode(power) || !Number.isInteger(power) || Math.abs(power) > LARGEST_WHOLE_POWER) return undefined;
    const { values } = this;
    return () => {
      values.set(to, 1);
      for (let k = 0; k < power; k++) values.multiply(to, to, base);
      for (let k = 0; k > power; k--) values.divide(to, to, base);
    };
  }
}
