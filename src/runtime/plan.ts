// From expressions to a plan: a straight run of kernel calls over registers, each of which holds one value for every
// row of a tile.
import { memo } from "../base/arrays.ts";
import { evaluator } from "../tensor/evaluate.ts";
import {
  type CallNode,
  isCall,
  isNode,
  type LinearNode,
  type Node,
  type Op,
  postOrder,
  type Scalar,
  type Vector,
} from "../tensor/node.ts";
import { expand } from "../tensor/rewrite.ts";
import { type Dummies, partsOf } from "./levels.ts";

/**
 * `args` are registers, `lists` are positions in `Program.lists`, and `at` is a position among the columns, the
 * coefficients or the sums. `size` counts the dummies that a sum has, on its right if it has them on both sides.
 */
export interface Step {
  readonly kind: "load" | "map" | "linear" | "locate" | "lookUp" | "moments" | "gram" | "tally" | "scatter" | "cross";
  out: number;
  args: readonly number[];
  readonly lists: readonly number[];
  readonly at: number;
  readonly op?: Op;
  readonly codes?: readonly number[];
  readonly size?: number;
}

/** A plan's instructions, as plain data. */
export interface Program {
  readonly steps: readonly Step[];
  readonly columns: readonly { readonly name: string; readonly coded: boolean; readonly isGroupSum?: boolean }[];
  readonly lists: readonly (readonly number[])[];
  readonly registers: number;
  /** The first registers hold the values that are the same in every row. */
  readonly uniforms: number;
  /** The registers that a scan reads after each tile. */
  readonly outputs: readonly number[];
  readonly sums: number;
  /** About how many multiplications a row takes. */
  readonly cost: number;
}

export interface Plan {
  readonly program: Program;
  /** What the program reads besides the data: the uniform values, and then the coefficients. */
  inputs(theta: Float64Array): Float64Array;
  /** The sums over groups that it reads as columns, each named by its position here, and the scan that they are sums of. */
  readonly groups?: { readonly nodes: readonly CallNode[]; readonly summands: Plan };
}

/** A sum over rows that a plan is to compute. With no right side it is the moments of `weight * left`. */
export interface Reduction {
  readonly weight: Scalar;
  /** If just one side is dummies, it is this one. */
  readonly left: Vector | Dummies;
  readonly right?: Vector | Dummies;
  /** Where in the result it starts. */
  readonly offset: number;
}

const NO_RESULT = -1;

/** Steps as they are first written, with a value of its own in place of each register. */
class Draft {
  readonly steps: Step[] = [];
  readonly columns: Program["columns"][number][] = [];
  readonly lists: number[][] = [];
  /** Uniform k is the value -1 - k, and the result of step k is the value k. */
  readonly uniforms: Scalar[] = [];
  readonly coefficients: number[] = [];
  readonly groupSums: CallNode[] = [];
  readonly #values = new Map<Scalar, number>();
  readonly #lists = new Map<Vector, number>();
  readonly #levels = new Map<string, number>();

  #emit(kind: Step["kind"], details: Partial<Step>): number {
    return this.steps.push({ kind, out: this.steps.length, args: [], lists: [], at: 0, ...details }) - 1;
  }

  #list(vector: Vector, operand: (x: Scalar) => number): number {
    return memo(this.#lists, vector, () => this.lists.push(vector.entries.map(operand)) - 1);
  }

  #level({ id, key, codes }: Dummies, operand: (x: Scalar) => number): number {
    return memo(this.#levels, id, () => this.#emit("locate", { args: [operand(key)], codes }));
  }

  #linear({ vector, parameters }: LinearNode): number {
    const operand = (x: Scalar): number => this.#expanded(x);
    const terms = partsOf(vector).map(({ positions, factor, entries }) => {
      const reads =
        "codes" in entries ? { args: [this.#level(entries, operand)] } : { lists: [this.#list(entries, operand)] };
      const scale = factor === 1 ? undefined : operand(factor);
      const term = this.#emit(reads.args ? "lookUp" : "linear", { ...reads, at: this.coefficients.length });
      for (const position of positions) this.coefficients.push(parameters[position].index);
      return scale === undefined ? term : this.#emit("map", { op: "mul", args: [term, scale] });
    });
    return terms.reduce((a, b) => this.#emit("map", { op: "add", args: [a, b] }));
  }

  #operand(x: Scalar): number {
    return memo(this.#values, x, () => -this.uniforms.push(x));
  }

  #expanded(root: Scalar): number {
    // A linear node emits just the entries that it needs, so the walk does not go below it.
    const below = (node: Node): readonly Scalar[] =>
      node.kind === "linear" || isCall(node, "groupsum") ? [] : node.args;
    for (const node of postOrder([root], (node) => node.usesData && !this.#values.has(node), below)) {
      if (this.#values.has(node)) continue;
      let value: number;
      if (node.kind === "call" && node.op === "groupsum") {
        const column = { name: String(this.groupSums.push(node) - 1), coded: false, isGroupSum: true };
        value = this.#emit("load", { at: this.columns.push(column) - 1 });
      } else if (node.kind === "call")
        value = this.#emit("map", { op: node.op, args: node.args.map((x) => this.#operand(x)) });
      else if (node.kind === "linear") value = this.#linear(node);
      else
        value = this.#emit("load", {
          at: this.columns.push({ name: node.name, coded: node.kind === "column" && !!node.labels }) - 1,
        });
      this.#values.set(node, value);
    }
    return this.#operand(root);
  }

  value(x: Scalar): number {
    return this.#expanded(isNode(x) && x.usesData ? expand(x) : x);
  }

  reduce({ weight, left, right, offset: at }: Reduction): void {
    const operand = (x: Scalar): number => this.value(x);
    const sides = right ? [left, right] : [left];
    const dummies = sides.filter((side) => "codes" in side);
    const args = [operand(weight), ...dummies.map((side) => this.#level(side, operand))];
    const lists = sides.flatMap((side) => ("codes" in side ? [] : [this.#list(side, operand)]));
    const kind = right
      ? (["gram", "scatter", "cross"] as const)[dummies.length]
      : dummies.length > 0
        ? "tally"
        : "moments";
    this.#emit(kind, { out: NO_RESULT, args, lists, at, size: dummies.at(-1)?.codes.length });
  }
}

function costOf({ kind, op, lists: [left, right] }: Step, lists: readonly number[][]): number {
  if (kind === "gram") return lists[left].length * (2 + lists[right].length / (left === right ? 2 : 1));
  if (kind === "map") return op === "exp" || op === "log" || op === "sigmoid" ? 20 : 3;
  return 5 + 2 * (lists[left]?.length ?? 0);
}

/** Gives each value a register, and frees it after its last use so that the registers stay in cache. */
function allocate({ steps, lists, columns, uniforms }: Draft, outputs: readonly number[], sums: number): Program {
  const reads = steps.map((step) =>
    [...step.args, ...step.lists.flatMap((list) => lists[list])].filter((value) => value >= 0),
  );
  const lastUse = new Int32Array(steps.length);
  for (const [k, values] of reads.entries()) for (const value of values) lastUse[value] = k;
  for (const value of outputs) if (value >= 0) lastUse[value] = steps.length;
  const homes = new Int32Array(steps.length);
  const home = (value: number): number => (value < 0 ? -1 - value : homes[value]);
  const free: number[] = [];
  let registers = uniforms.length;
  for (const [k, step] of steps.entries()) {
    if (step.out !== NO_RESULT) step.out = homes[k] = free.pop() ?? registers++;
    step.args = step.args.map(home);
    for (const value of reads[k]) {
      if (lastUse[value] !== k) continue;
      free.push(homes[value]);
      lastUse[value] = -1;
    }
  }
  const cost = steps.reduce((total, step) => total + costOf(step, lists), 0);
  const placed = lists.map((list) => list.map(home));
  return {
    steps,
    columns,
    lists: placed,
    registers,
    uniforms: uniforms.length,
    outputs: outputs.map(home),
    sums,
    cost,
  };
}

/** A plan that computes the reductions into `size` sums, and leaves the outputs' values for a scan to read. */
export function compile(reductions: readonly Reduction[], size: number, outputs: readonly Scalar[] = []): Plan {
  const draft = new Draft();
  for (const reduction of reductions) draft.reduce(reduction);
  const program = allocate(
    draft,
    outputs.map((x) => draft.value(x)),
    size,
  );
  const { uniforms, coefficients } = draft;
  const evaluate = evaluator(uniforms);
  const inputs = (theta: Float64Array): Float64Array => {
    const [all, value] = [new Float64Array(uniforms.length + coefficients.length), evaluate(theta)];
    for (let k = 0; k < uniforms.length; k++) all[k] = value(uniforms[k]);
    for (let k = 0; k < coefficients.length; k++) all[uniforms.length + k] = theta[coefficients[k]];
    return all;
  };
  const nodes = draft.groupSums;
  return {
    program,
    inputs,
    groups:
      nodes.length > 0
        ? {
            nodes,
            summands: compile(
              [],
              0,
              nodes.map(({ args }) => args[0]),
            ),
          }
        : undefined,
  };
}
