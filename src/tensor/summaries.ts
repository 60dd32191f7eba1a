// Values that summarise all rows: means, the count, and what is computed from them. Only claims use them. To the
// rest of the engine each entry is one more parameter, whose value `verify` fills in before a pass.
import { range } from "../base/arrays.ts";
import { add, mul, neg, sum } from "./arithmetic.ts";
import { entriesOf, gradient } from "./derivative.ts";
import { type ParameterNode, parameterNode, parametersIn, type Scalar } from "./node.ts";

export interface Summary {
  readonly kind: "mean" | "count" | "inverse" | "variance";
  /** What it is the mean, the inverse or the variance of. */
  readonly input: readonly Scalar[];
  readonly nodes: readonly ParameterNode[];
  readonly owner: Summaries;
}

/** Beyond every true parameter. */
const FIRST_INDEX = 4096;

const summaryOfNode = new WeakMap<ParameterNode, Summary>();

export class Summaries {
  /** How long a vector of parameters must be to hold every summary. Each entry is followed by its rounding error. */
  length = FIRST_INDEX;

  add(kind: Summary["kind"], input: readonly Scalar[], size: number): readonly ParameterNode[] {
    const nodes = range(size).map((k) => parameterNode(this.length + 2 * k, `${kind}(...)`));
    const summary = { kind, input, nodes, owner: this };
    for (const node of nodes) summaryOfNode.set(node, summary);
    this.length += 2 * size;
    return nodes;
  }
}

export function isSummary(node: ParameterNode): boolean {
  return summaryOfNode.has(node);
}

function directSummaries(roots: readonly Scalar[]): Summary[] {
  return [...new Set(parametersIn(roots).flatMap((node) => summaryOfNode.get(node) ?? []))];
}

/** The summaries that the expressions need, each after those that it needs itself. */
export function summariesIn(roots: readonly Scalar[]): Summary[] {
  const found = new Set(directSummaries(roots));
  for (const summary of found) for (const inner of directSummaries(summary.input)) found.add(inner);
  return [...found].sort((a, b) => a.nodes[0].index - b.nodes[0].index);
}

/**
 * The chain rule through summaries. Returns how fast each root changes, given how fast an expression changes
 * `directly`, and how fast a summary other than an inverse changes when its input does.
 */
export function ratesOf(
  roots: readonly Scalar[],
  directly: (x: Scalar) => Scalar,
  through: (summary: Summary, inputRates: readonly Scalar[]) => readonly Scalar[],
): Scalar[] {
  const rates = new Map<number, Scalar>();
  const rateOf = (x: Scalar): Scalar => {
    const terms = gradient(x);
    const moving = [...new Set(terms.flatMap(({ at }) => at))].filter((index) => rates.has(index));
    return add(
      directly(x),
      sum(entriesOf(terms, moving).map((slope, k) => mul(slope, rates.get(moving[k]) as Scalar))),
    );
  };
  for (const summary of summariesIn(roots)) {
    const { kind, input, nodes } = summary;
    const n = Math.sqrt(nodes.length);
    const product = (a: readonly Scalar[], b: readonly Scalar[]): Scalar[] =>
      range(n).flatMap((i) => range(n).map((j) => sum(range(n).map((k) => mul(a[i * n + k], b[k * n + j])))));
    const inputRates = input.map(rateOf);
    const own = kind === "inverse" ? product(product(nodes, inputRates), nodes).map(neg) : through(summary, inputRates);
    for (const [k, rate] of own.entries()) rates.set(nodes[k].index, rate);
  }
  return roots.map(rateOf);
}
