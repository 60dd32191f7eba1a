// Works out the nodes that reach across rows, for a pass that then reads them as columns. Nodes that can share a pass over
// the rows do, and each is computed once at each point. One with no parameter in it is computed once for its table.

import { memo } from "../../base/arrays.ts";
import { FREQUENCIES, productOfWeights, SAMPLING_WEIGHTS } from "../../data/row-weights.ts";
import { type Chunks, Slabs } from "../../data/store.ts";
import type { Table } from "../../data/table.ts";
import {
  type CallNode,
  isNode,
  isSpan,
  type Node,
  postOrder,
  randomEffectsIn,
  type Scalar,
  type Span,
  spansIn,
  usesRandom,
  usesSpans,
  type Vector,
  vectorOf,
} from "../../tensor/node.ts";
import { isMeanOrCount } from "../../tensor/own.ts";
import { comparisonOf, type Piece, pieceOf, separate } from "../../tensor/separate.ts";
import type { Visitor } from "../machine.ts";
import { compile, type Plan } from "../plan.ts";
import { runningSums } from "./comparisons.ts";
import { groupSums } from "./groups.ts";
import { expectedValues, integrals } from "./integrals.ts";
import { classesFor, pairSums } from "./pairs.ts";
import { constantColumn, perTable, type Rows } from "./rows.ts";
import { runningTotals } from "./running.ts";

/** How one kind of node is computed. Nodes whose `sharing` is the same are computed together. */
interface Method {
  sharing(node: CallNode, rows: Rows): readonly unknown[];
  compute(rows: Rows, nodes: readonly CallNode[]): Chunks[];
}

const RUNNING: Method = { sharing: ({ args }) => args.slice(1), compute: runningTotals };
const INTEGRALS: Method = { sharing: ({ args }) => args.slice(-2), compute: integrals };

const MEANS: Method = {
  sharing(node, rows) {
    const piece = pieceOf(node) as Piece;
    return [node.op, ...piece.comparisons.map(comparisonOf), ...(piece.joint === 1 ? [] : classesFor(rows, piece))];
  },
  compute(rows, nodes) {
    const pieces = nodes.map((node) => pieceOf(node) as Piece);
    return (pieces[0].joint === 1 ? runningSums : pairSums)(rows, nodes, pieces);
  },
};

const METHODS: Readonly<Record<Span, Method>> = {
  groupsum: { sharing: ({ args }) => args.slice(1), compute: groupSums },
  cumsum: RUNNING,
  cumprod: RUNNING,
  mean: MEANS,
  rowcount: MEANS,
  rowweight: {
    sharing: () => [],
    compute: ({ table }, nodes) => nodes.map(() => Slabs.of(productOfWeights(table, [FREQUENCIES, SAMPLING_WEIGHTS]))),
  },
  marginal: INTEGRALS,
  posterior: INTEGRALS,
  integralError: INTEGRALS,
  expected: { sharing: ({ args }) => randomEffectsIn(args), compute: expectedValues },
};

const depths = new WeakMap<Node, number>();

/** How deep spans are nested in x. */
function depthOf(x: Scalar): number {
  const known = (y: Scalar): number => (isNode(y) && depths.get(y)) || 0;
  for (const node of postOrder([x], (node) => usesSpans(node) && !depths.has(node)))
    depths.set(node, +isSpan(node) + node.args.reduce<number>((most, arg) => Math.max(most, known(arg)), 0));
  return known(x);
}

/** The nodes in batches that can be computed together, each after those that it may need. */
function batchesOf(nodes: readonly CallNode[], rows: Rows): CallNode[][] {
  const numbers = new Map<unknown, number>();
  const batches = new Map<string, CallNode[]>();
  for (const node of nodes.toSorted((a, b) => depthOf(a) - depthOf(b))) {
    const method = METHODS[node.op as Span];
    // Integrals of one likelihood share their points, however deep the sums within them are.
    const shared = [
      method,
      method === INTEGRALS ? 0 : depthOf(node),
      node.usesParameters,
      ...method.sharing(node, rows),
    ];
    memo(batches, String(shared.map((part) => memo(numbers, part, () => numbers.size))), () => []).push(node);
  }
  return [...batches.values()];
}

/** What runs a plan over all the rows, with the spans that it reads. */
export interface Passes {
  scan(plan: Plan, spans: Spans, visit: Visitor): void;
  progress(share: number): void;
}

const scanPlans = new WeakMap<Vector, Plan>();
const fixedColumns = perTable<{ column?: Chunks }>();

/** The spans of one table at one point. */
export class Spans implements Rows {
  readonly table: Table;
  readonly theta: Float64Array;
  readonly #passes: Passes;
  readonly #columns: Map<Node, { column?: Chunks }>;
  /** Where random effects have been drawn, this has whatever does not depend on them. */
  readonly #undrawn: Spans | undefined;

  constructor(
    table: Table,
    theta: Float64Array,
    passes: Passes,
    draws?: { undrawn: Spans; effects: ReadonlyMap<Node, Chunks> },
  ) {
    this.table = table;
    this.theta = theta;
    this.#passes = passes;
    this.#undrawn = draws?.undrawn;
    this.#columns = new Map([...(draws?.effects ?? [])].map(([effect, column]) => [effect, { column }]));
  }

  scan(values: readonly Scalar[], visit: Visitor): void {
    if (values.length === 0) return;
    const key = vectorOf(values);
    const plan = scanPlans.get(key) ?? compile([], 0, values);
    scanPlans.set(key, plan);
    this.#passes.scan(plan, this, visit);
  }

  drawing(effects: ReadonlyMap<Node, Chunks>): Rows {
    return new Spans(this.table, this.theta, this.#passes, { undrawn: this.#undrawn ?? this, effects });
  }

  progress(share: number): void {
    this.#passes.progress(share);
  }

  #slotOf(node: CallNode): { column?: Chunks } {
    if (!usesRandom(node) && !node.usesParameters) return fixedColumns(this.table, node, () => ({}));
    const owner = usesRandom(node) ? this : (this.#undrawn ?? this);
    // The solver looks at parts of an integrand to find their scales, and takes a random effect there at its mean.
    return memo(owner.#columns, node, () =>
      node.op === "random" ? { column: constantColumn(0, this.table.rowCount) } : {},
    );
  }

  #compute(nodes: readonly CallNode[]): void {
    const lacking = (some: readonly CallNode[]): CallNode[] => some.filter((node) => !this.#slotOf(node).column);
    for (const whole of batchesOf(lacking(nodes), this)) {
      // An earlier batch may have needed some of them itself.
      const batch = lacking(whole);
      if (batch.length === 0) continue;
      const columns = METHODS[batch[0].op as Span].compute(this, batch);
      for (const [k, node] of batch.entries()) this.#slotOf(node).column = columns[k];
    }
  }

  /** A column for each of the nodes, which are spans or random effects. */
  columnsOf(nodes: readonly CallNode[]): Chunks[] {
    this.#compute(nodes);
    return nodes.map((node) => this.#slotOf(node).column as Chunks);
  }
}

/** Rough costs for a row: of one operation, and how many times a quadrature runs its integrand. */
const COST_OF_OPERATION = 5;
const POINTS_OF_QUADRATURE = 40;

/** What a quadrature's many passes cost besides their rows. */
const COST_OF_QUADRATURE = 5e6;

const costs = new WeakMap<Plan, { readonly fixed: number; readonly perRow: number; readonly perPair: number }>();

/** About how many multiplications a row takes in a pass over so many rows, with the passes that its spans need. */
export function costOfRow(plan: Plan, rows: number): number {
  if (plan.spans.length === 0) return plan.program.cost;
  let cost = costs.get(plan);
  if (!cost) {
    const within = postOrder(plan.spans, (node) => node.usesParameters && node.usesData);
    const isPaired = within.some((node) => (pieceOf(node)?.joint ?? 1) !== 1);
    const ofPoints = within.reduce((total, node) => total + (usesRandom(node) ? POINTS_OF_QUADRATURE : 1), 0);
    cost = {
      fixed: within.some(usesRandom) ? COST_OF_QUADRATURE : 0,
      perRow: COST_OF_OPERATION * ofPoints,
      perPair: isPaired ? within.length : 0,
    };
    costs.set(plan, cost);
  }
  return plan.program.cost + cost.fixed / rows + cost.perRow + cost.perPair * rows;
}

/**
 * Whether a sample of the rows can stand for them all in these expressions. That is so of means by running sums. A unit needs
 * all its rows, and a sum over pairs must meet its limit before any time is spent on it.
 */
export function suitsSample(roots: readonly Scalar[]): boolean {
  return spansIn(roots).every((node) =>
    isMeanOrCount(node)
      ? separate(node.args[0]).every(({ joint }) => joint === 1)
      : ["rowweight", "expected"].includes((node as CallNode).op),
  );
}
