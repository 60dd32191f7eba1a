// From expressions to a plan: a straight run of kernel calls over registers, each of which holds one value for every
// row of a tile.
import { memo } from "../base/arrays.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { isNode, type Node, type Op, postOrder, type Scalar, usesData, type Vector } from "../tensor/node.ts";
import { expand } from "../tensor/rewrite.ts";

/** Operands are registers; `list`, `left` and `right` are positions in `Program.lists`; `sums` is a position in the result. */
export type Step =
  | { kind: "load"; out: number; column: number }
  | { kind: "map"; out: number; op: Op; args: number[] }
  | { kind: "linear"; out: number; list: number; coefficients: number }
  | { kind: "moments"; sums: number; weight: number; list: number }
  | { kind: "gram"; sums: number; weight: number; left: number; right: number };

/** A plan's instructions, as plain data. */
export interface Program {
  readonly steps: readonly Step[];
  readonly columns: readonly { readonly name: string; readonly coded: boolean }[];
  readonly lists: readonly (readonly number[])[];
  readonly registers: number;
  /** The first registers hold the values that are the same in every row. */
  readonly uniforms: number;
  /** The registers that a scan reads after each tile. */
  readonly outputs: readonly number[];
  readonly sums: number;
}

export interface Plan {
  readonly program: Program;
  /** What the program reads besides the data: the uniform values, and then the linear steps' coefficients. */
  inputs(theta: Float64Array): Float64Array;
}

/** A sum over rows that a plan is to compute. With no right vector it is the moments of `weight * left`. */
export interface Reduction {
  readonly weight: Scalar;
  readonly left: Vector;
  readonly right?: Vector;
  /** Where in the result it starts. */
  readonly offset: number;
}

/** Steps as they are first written, with a value of its own in place of each register. */
class Draft {
  readonly steps: Step[] = [];
  readonly columns: Program["columns"][number][] = [];
  readonly lists: number[][] = [];
  /** Uniform k is the value -1 - k, and the result of step k is the value k. */
  readonly uniforms: Scalar[] = [];
  readonly coefficients: number[] = [];
  readonly #values = new Map<Scalar, number>();
  readonly #lists = new Map<Vector, number>();

  #operand(x: Scalar): number {
    return memo(this.#values, x, () => -this.uniforms.push(x));
  }

  #listOf(vector: Vector, operand: (x: Scalar) => number): number {
    return memo(this.#lists, vector, () => this.lists.push(vector.entries.map(operand)) - 1);
  }

  #step(node: Node, out: number): Step {
    const operand = (x: Scalar): number => this.#operand(x);
    if (node.kind === "call") return { kind: "map", out, op: node.op, args: node.args.map(operand) };
    if (node.kind !== "linear") {
      const column = this.columns.push({ name: node.name, coded: node.kind === "column" && !!node.labels }) - 1;
      return { kind: "load", out, column };
    }
    const coefficients = this.coefficients.length;
    for (const { index } of node.parameters) this.coefficients.push(index);
    return { kind: "linear", out, list: this.#listOf(node.vector, operand), coefficients };
  }

  value(x: Scalar): number {
    const root = isNode(x) && x.usesData ? expand(x) : x;
    for (const node of postOrder([root], (node) => usesData(node) && !this.#values.has(node))) {
      this.#values.set(node, this.steps.length);
      this.steps.push(this.#step(node, this.steps.length));
    }
    return this.#operand(root);
  }

  list(vector: Vector): number {
    return this.#listOf(vector, (x) => this.value(x));
  }
}

function readsOf(step: Step, lists: readonly number[][]): readonly number[] {
  if (step.kind === "load") return [];
  if (step.kind === "map") return step.args;
  if (step.kind === "linear") return lists[step.list];
  return [step.weight, ...(step.kind === "gram" ? [...lists[step.left], ...lists[step.right]] : lists[step.list])];
}

/** Gives each value a register, and frees it after its last use so that the registers stay in cache. */
function allocate({ steps, lists, columns, uniforms }: Draft, outputs: readonly number[], sums: number): Program {
  const lastUse = new Int32Array(steps.length);
  for (const [k, step] of steps.entries()) for (const value of readsOf(step, lists)) if (value >= 0) lastUse[value] = k;
  for (const value of outputs) if (value >= 0) lastUse[value] = steps.length;
  const homes = new Int32Array(steps.length);
  const home = (value: number): number => (value < 0 ? -1 - value : homes[value]);
  const free: number[] = [];
  let registers = uniforms.length;
  for (const [k, step] of steps.entries()) {
    const reads = readsOf(step, lists);
    if ("out" in step) step.out = homes[k] = free.pop() ?? registers++;
    if ("args" in step) step.args = step.args.map(home);
    if ("weight" in step) step.weight = home(step.weight);
    for (const value of reads) {
      if (value < 0 || lastUse[value] !== k) continue;
      free.push(homes[value]);
      lastUse[value] = -1;
    }
  }
  const placed = lists.map((list) => list.map(home));
  return { steps, columns, lists: placed, registers, uniforms: uniforms.length, outputs: outputs.map(home), sums };
}

/** A plan that computes the reductions into `size` sums, and leaves the outputs' values for a scan to read. */
export function compile(reductions: readonly Reduction[], size: number, outputs: readonly Scalar[] = []): Plan {
  const draft = new Draft();
  for (const { weight: scale, left: u, right: v, offset: sums } of reductions) {
    const [weight, left] = [draft.value(scale), draft.list(u)];
    draft.steps.push(
      v ? { kind: "gram", sums, weight, left, right: draft.list(v) } : { kind: "moments", sums, weight, list: left },
    );
  }
  const program = allocate(
    draft,
    outputs.map((x) => draft.value(x)),
    size,
  );
  const { uniforms, coefficients } = draft;
  const evaluate = evaluator(uniforms);
  const inputs = (theta: Float64Array): Float64Array =>
    Float64Array.from([...uniforms.map(evaluate(theta)), ...coefficients.map((index) => theta[index])]);
  return { program, inputs };
}
