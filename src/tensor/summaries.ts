// Values that summarise all rows: means, the count, and what is computed from them. Only claims use them. To the
// rest of the engine each entry is one more parameter, whose value `verify` fills in before a pass.
import { range } from "../base/arrays.ts";
import { add, mul, neg, sum } from "./arithmetic.ts";
import { entriesOf, gradient } from "./derivative.ts";
import { type ParameterNode, parameterNode, parametersIn, type Scalar } from "./node.ts";

export interface Summary {
  /** The entries of an `influence` are, for each entry of its input, the weights that it puts on the equations. */
  readonly kind: "mean" | "count" | "inverse" | "variance" | "influence";
  /** What it is the mean, the inverse, the variance or the influence function of. */
  readonly input: readonly Scalar[];
  /** The stand-in parameter for each of its entries. */
  readonly nodes: readonly ParameterNode[];
  readonly owner: Summaries;
}

/** Where summaries start in the parameter vector, which is beyond every true parameter. */
const FIRST_INDEX = 4096;
/** Each entry takes two slots there: its value, and then its rounding error. */
const SLOTS_PER_ENTRY = 2;

const summaryOfNode = new WeakMap<ParameterNode, Summary>();

/** Hands out the slots of one model's summaries. */
export class Summaries {
  /** How long a vector of parameters must be to hold every summary. */
  length = FIRST_INDEX;

  /** Declares a summary of `input` that has `size` entries, and returns the parameters that stand for those. */
  add(kind: Summary["kind"], input: readonly Scalar[], size: number): readonly ParameterNode[] {
    const nodes = range(size).map((k) => parameterNode(this.length + SLOTS_PER_ENTRY * k, `${kind}(...)`));
    const summary = { kind, input, nodes, owner: this };
    for (const node of nodes) summaryOfNode.set(node, summary);
    this.length += SLOTS_PER_ENTRY * size;
    return nodes;
  }
}

export function isSummary(node: ParameterNode): boolean {
  return summaryOfNode.has(node);
}

/** The summary that a parameter stands for an entry of, if it does. */
export function summaryOf(node: ParameterNode): Summary | undefined {
  return summaryOfNode.get(node);
}

/** The summaries that occur in the expressions themselves, and not only in the input of another. */
function directSummaries(roots: readonly Scalar[]): Summary[] {
  return [...new Set(parametersIn(roots).flatMap((node) => summaryOfNode.get(node) ?? []))];
}

/** The summaries that the expressions need, each after those that it needs itself. */
export function summariesIn(roots: readonly Scalar[]): Summary[] {
  const found = new Set(directSummaries(roots));
  for (const summary of found) for (const inner of directSummaries(summary.input)) found.add(inner);
  return [...found].sort((a, b) => a.nodes[0].index - b.nodes[0].index);
}

/** The product of two square matrices, each held row by row. */
function matrixProduct(a: readonly Scalar[], b: readonly Scalar[]): Scalar[] {
  const n = Math.sqrt(a.length);
  return range(n).flatMap((i) => range(n).map((j) => sum(range(n).map((k) => mul(a[i * n + k], b[k * n + j])))));
}

/**
 * The total derivative of each root, by the chain rule through summaries.
 *
 * @param directly An expression's derivative with every summary held fixed.
 * @param through A summary's derivative, given that of its input. It is not asked about an inverse, whose rule is here.
 */
export function ratesOf(
  roots: readonly Scalar[],
  directly: (x: Scalar) => Scalar,
  through: (summary: Summary, inputRates: readonly Scalar[]) => readonly Scalar[],
): Scalar[] {
  /** The derivative of each summary's entries, by their index in the parameter vector. */
  const rates = new Map<number, Scalar>();
  const rateOf = (x: Scalar): Scalar => {
    const terms = gradient(x);
    const indices = [...new Set(terms.flatMap(({ at }) => at))].filter((index) => rates.has(index));
    const direct = directly(x);
    const indirect = entriesOf(terms, indices).map((slope, k) => mul(slope, rates.get(indices[k]) as Scalar));
    return add(direct, sum(indirect));
  };
  for (const summary of summariesIn(roots)) {
    const { kind, input, nodes } = summary;
    const inputRates = input.map(rateOf);
    // d(A^-1) = -A^-1 dA A^-1
    const entryRates =
      kind === "inverse"
        ? matrixProduct(matrixProduct(nodes, inputRates), nodes).map(neg)
        : through(summary, inputRates);
    for (const [k, rate] of entryRates.entries()) rates.set(nodes[k].index, rate);
  }
  return roots.map(rateOf);
}
