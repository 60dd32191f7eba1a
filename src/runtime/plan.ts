// Compiles expressions to a plan: a straight run of kernel calls over registers, each of which holds one value for
// every row of a tile. A `Draft` first writes the steps in single-assignment form, and `allocate` then gives each
// value a register.

import { memo } from "../base/arrays.ts";
import { evaluator } from "../tensor/evaluate.ts";
import {
  type CallNode,
  isCall,
  isNode,
  isSpan,
  type LinearNode,
  type Node,
  type Op,
  postOrder,
  type Scalar,
  type Vector,
} from "../tensor/node.ts";
import { expand } from "../tensor/rewrite.ts";
import { type Dummies, isDummies, partsOf } from "./levels.ts";

/**
 * One kernel call. kernels.ts and levels.ts say what each computes.
 *
 * | kind    | args                    | lists       | `at` is a position among | result     |
 * | ------- | ----------------------- | ----------- | ------------------------ | ---------- |
 * | load    |                         |             | the columns              | a register |
 * | map     | those of `op`           |             |                          | a register |
 * | linear  |                         | the vector  | the coefficients         | a register |
 * | locate  | the key of some dummies |             |                          | a register |
 * | lookUp  | level                   |             | the coefficients         | a register |
 * | moments | weight                  | the vector  | the sums                 | sums       |
 * | gram    | weight                  | left, right | the sums                 | sums       |
 * | tally   | weight, level           |             | the sums                 | sums       |
 * | scatter | weight, level           | right       | the sums                 | sums       |
 * | cross   | weight, level, level    |             | the sums                 | sums       |
 */
export interface Step {
  readonly kind: "load" | "map" | "linear" | "locate" | "lookUp" | "moments" | "gram" | "tally" | "scatter" | "cross";
  /** The register that it writes, and those that it reads. */
  out: number;
  args: readonly number[];
  /** Positions in `Program.lists`. */
  readonly lists: readonly number[];
  readonly at: number;
  readonly op?: Op;
  /** For `locate`, the codes of the dummies. */
  readonly codes?: readonly number[];
  /** How many dummies a sum has: on its right, if it has them on both sides. */
  readonly size?: number;
}

/** A column that a program loads. */
export interface ProgramColumn {
  /** Its name in the table, or for a span its position in `Plan.spans`. */
  readonly name: string;
  /** It is read as the codes of text, and not as numbers. */
  readonly coded: boolean;
  readonly isSpan?: boolean;
}

/** A plan's instructions, as plain data that can be sent to another thread. */
export interface Program {
  readonly steps: readonly Step[];
  readonly columns: readonly ProgramColumn[];
  /** For each vector, the registers of its entries. */
  readonly lists: readonly (readonly number[])[];
  readonly registers: number;
  /** This many of the first registers hold uniforms: values that are the same in every row. */
  readonly uniforms: number;
  /** The registers that a scan reads after each tile. */
  readonly outputs: readonly number[];
  /** How many sums a pass returns. */
  readonly sums: number;
  /** About how many multiplications a row takes. */
  readonly cost: number;
}

export interface Plan {
  readonly program: Program;
  /** What the program reads besides the data: the uniforms, and then the coefficients. */
  inputs(theta: Float64Array): Float64Array;
  /** The nodes that it reads as columns, since they reach across rows or are random effects. */
  readonly spans: readonly CallNode[];
}

/**
 * A sum over rows that a plan is to compute: that of `weight * outer(left, right)`. With no right side it is the sum
 * of `weight * left`, followed by the sum of its squares.
 */
export interface Reduction {
  readonly weight: Scalar;
  /** If just one side is dummies, it is this one. */
  readonly left: Vector | Dummies;
  readonly right?: Vector | Dummies;
  /** Where among the pass's sums it starts. */
  readonly offset: number;
}

/** The `out` of a step that adds to the sums, and writes no register. */
const NO_RESULT = -1;

/** In a draft, what stands in place of a register. The result of step k is k, and uniform k is -1 - k. */
type ValueId = number;

function isUniform(value: ValueId): boolean {
  return value < 0;
}

function reductionKind({ left, right }: Reduction): Step["kind"] {
  if (!right) return isDummies(left) ? "tally" : "moments";
  if (!isDummies(left)) return "gram";
  return isDummies(right) ? "cross" : "scatter";
}

/**
 * What a node needs computed before it. The walk stops at a dot product or a span, which see to their own parts.
 */
function prerequisites(node: Node): readonly Scalar[] {
  return node.kind === "linear" || isSpan(node) || isCall(node, "random") ? [] : node.args;
}

/** Steps as they are first written. Each expression, vector and set of dummies is emitted once, when first needed. */
class Draft {
  readonly steps: Step[] = [];
  readonly columns: ProgramColumn[] = [];
  readonly lists: ValueId[][] = [];
  readonly uniforms: Scalar[] = [];
  /** For each coefficient, its index in the parameter vector. */
  readonly coefficients: number[] = [];
  readonly spans: CallNode[] = [];
  readonly #values = new Map<Scalar, ValueId>();
  readonly #lists = new Map<Vector, number>();
  readonly #levels = new Map<string, ValueId>();

  #emit(kind: Step["kind"], details: Partial<Step>): ValueId {
    const out = this.steps.length;
    this.steps.push({ kind, out, args: [], lists: [], at: 0, ...details });
    return out;
  }

  #load(column: ProgramColumn): ValueId {
    return this.#emit("load", { at: this.columns.push(column) - 1 });
  }

  /** The vector's position among the lists. `emit` gives the value of each entry. */
  #list(vector: Vector, emit: (x: Scalar) => ValueId): number {
    return memo(this.#lists, vector, () => this.lists.push(vector.entries.map(emit)) - 1);
  }

  /** The value that holds each row's level among the dummies. */
  #level({ id, key, codes }: Dummies, emit: (x: Scalar) => ValueId): ValueId {
    return memo(this.#levels, id, () => this.#emit("locate", { args: [emit(key)], codes }));
  }

  /** dot(vector, parameters), as a sum over the vector's parts. */
  #linear({ vector, parameters }: LinearNode): ValueId {
    const emit = (x: Scalar): ValueId => this.#expression(x);
    const terms = partsOf(vector).map(({ positions, factor, entries }) => {
      const reads = isDummies(entries)
        ? { args: [this.#level(entries, emit)] }
        : { lists: [this.#list(entries, emit)] };
      const scale = factor === 1 ? undefined : emit(factor);
      const term = this.#emit(isDummies(entries) ? "lookUp" : "linear", { ...reads, at: this.coefficients.length });
      for (const position of positions) this.coefficients.push(parameters[position].index);
      return scale === undefined ? term : this.#emit("map", { op: "mul", args: [term, scale] });
    });
    return terms.reduce((a, b) => this.#emit("map", { op: "add", args: [a, b] }));
  }

  /** The value of a scalar that has been emitted already, or else uses no data and so becomes a uniform. */
  #operand(x: Scalar): ValueId {
    return memo(this.#values, x, () => {
      const k = this.uniforms.push(x) - 1;
      return -1 - k;
    });
  }

  /** Emits one node, whose prerequisites are done. */
  #node(node: Node): ValueId {
    if (node.kind === "linear") return this.#linear(node);
    if (node.kind !== "call") return this.#load({ name: node.name, coded: node.kind === "column" && !!node.labels });
    if (node.op === "random" || isSpan(node as Node)) {
      const position = this.spans.push(node) - 1;
      return this.#load({ name: String(position), coded: false, isSpan: true });
    }
    return this.#emit("map", { op: node.op, args: node.args.map((x) => this.#operand(x)) });
  }

  /** Emits an expression that has only primitives which kernels run. */
  #expression(root: Scalar): ValueId {
    for (const node of postOrder([root], (node) => node.usesData && !this.#values.has(node), prerequisites)) {
      // A dot product earlier in the walk may have emitted this node as one of its entries.
      if (!this.#values.has(node)) this.#values.set(node, this.#node(node));
    }
    return this.#operand(root);
  }

  /** Emits any expression. */
  value(x: Scalar): ValueId {
    return this.#expression(isNode(x) && x.usesData ? expand(x) : x);
  }

  /** Emits a sum over rows. */
  reduce(reduction: Reduction): void {
    const { weight, left, right, offset } = reduction;
    const emit = (x: Scalar): ValueId => this.value(x);
    const sides = right ? [left, right] : [left];
    const dummies = sides.filter(isDummies);
    const args = [emit(weight), ...dummies.map((side) => this.#level(side, emit))];
    const lists = sides.flatMap((side) => (isDummies(side) ? [] : [this.#list(side, emit)]));
    const size = dummies.at(-1)?.codes.length;
    this.#emit(reductionKind(reduction), { out: NO_RESULT, args, lists, at: offset, size });
  }
}

/** Rough costs for a row, in multiplications. They decide whether to share a pass among threads, and how widely to search. */
const COST = { arithmetic: 3, transcendental: 20, withoutKernel: 80, bySeries: 600, otherStep: 5, listEntry: 2 };
const TRANSCENDENTAL: readonly Op[] = ["exp", "log", "log1p", "sigmoid", "softplus"];
const WITHOUT_KERNEL: readonly Op[] = [
  ...(["pow", "expm1", "tanh", "sin", "cos", "atan", "logit"] as const),
  ...(["lgamma", "digamma", "trigamma", "polygamma", "dnorm", "pnorm", "logpnorm", "mills", "qnorm"] as const),
];
const BY_SERIES: readonly Op[] = ["pgamma", "pgammaUpper", "pgammaSlope", "pbivnorm"];

function costOfMap(op: Op): number {
  if (BY_SERIES.includes(op)) return COST.bySeries;
  if (WITHOUT_KERNEL.includes(op)) return COST.withoutKernel;
  return TRANSCENDENTAL.includes(op) ? COST.transcendental : COST.arithmetic;
}

function costOf({ kind, op, lists: [left, right] }: Step, lists: readonly ValueId[][]): number {
  if (kind === "map" && op) return costOfMap(op);
  if (kind !== "gram") return COST.otherStep + COST.listEntry * (lists[left]?.length ?? 0);
  const productsPerEntry = left === right ? lists[right].length / 2 : lists[right].length;
  return lists[left].length * (COST.listEntry + productsPerEntry);
}

/**
 * Linear-scan register allocation. A register is free again after the last step that reads its value, so few are
 * needed, and they stay in cache. It changes the draft's steps in place.
 */
function allocate({ steps, lists, columns, uniforms }: Draft, outputs: readonly ValueId[], sums: number): Program {
  const reads = steps.map((step) =>
    [...step.args, ...step.lists.flatMap((list) => lists[list])].filter((value) => !isUniform(value)),
  );
  const lastUse = new Int32Array(steps.length);
  for (const [k, values] of reads.entries()) for (const value of values) lastUse[value] = k;
  // Outputs are read after the last step.
  for (const value of outputs) if (!isUniform(value)) lastUse[value] = steps.length;

  const assigned = new Int32Array(steps.length);
  const registerOf = (value: ValueId): number => (isUniform(value) ? -1 - value : assigned[value]);
  const free: number[] = [];
  let registers = uniforms.length;
  for (const [k, step] of steps.entries()) {
    // The result takes its register before the arguments give up theirs, so no kernel writes over what it reads.
    if (step.out !== NO_RESULT) {
      assigned[k] = free.pop() ?? registers++;
      step.out = assigned[k];
    }
    step.args = step.args.map(registerOf);
    for (const value of reads[k]) {
      if (lastUse[value] !== k) continue;
      free.push(assigned[value]);
      // A step may read a value twice, and must free it only once.
      lastUse[value] = -1;
    }
  }
  return {
    steps,
    columns,
    lists: lists.map((list) => list.map(registerOf)),
    registers,
    uniforms: uniforms.length,
    outputs: outputs.map(registerOf),
    sums,
    cost: steps.reduce((total, step) => total + costOf(step, lists), 0),
  };
}

/** A plan that computes the reductions into `size` sums, and leaves the outputs' values for a scan to read. */
export function compile(reductions: readonly Reduction[], size: number, outputs: readonly Scalar[] = []): Plan {
  const draft = new Draft();
  for (const reduction of reductions) draft.reduce(reduction);
  const outputValues = outputs.map((x) => draft.value(x));
  const program = allocate(draft, outputValues, size);

  const { uniforms, coefficients, spans } = draft;
  const evaluate = evaluator(uniforms);
  const inputs = (theta: Float64Array): Float64Array => {
    const all = new Float64Array(uniforms.length + coefficients.length);
    const value = evaluate(theta);
    for (let k = 0; k < uniforms.length; k++) all[k] = value(uniforms[k]);
    for (let k = 0; k < coefficients.length; k++) all[uniforms.length + k] = theta[coefficients[k]];
    return all;
  };

  return { program, inputs, spans };
}
