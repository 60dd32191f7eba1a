// Derivatives of a weighted sum over the rows, T = sum of w_i x_i, where x_i reads other rows. Within a row they run in
// forward mode, like all others. Across rows they run in reverse: a node's adjoint c is such that T changes by the sum of
// w_i c_i times the node's change in row i. So what row j does to all other rows is gathered in one more sum over rows.

import { ModelError } from "../base/errors.ts";
import { add, div, gate, mul, neg, sub, sum } from "./arithmetic.ts";
import {
  chain,
  entriesOf,
  gradient,
  type Leaf,
  partials,
  readsOtherRows,
  type Term,
  termsOfPartials,
} from "./derivative.ts";
import {
  type CallNode,
  columnsIn,
  isCall,
  isNode,
  type Node,
  postOrder,
  type Scalar,
  usesMeans,
  usesOwn,
  usesParameters,
  usesRandom,
  usesSpans,
  variesByRow,
} from "./node.ts";
import { exchanged } from "./own.ts";
import { call } from "./primitives.ts";

type Slopes = ReadonlyMap<Node, Scalar>;

const NONE: Slopes = new Map();

/** What a derivative is taken in. */
interface Mode {
  /** Whether a node can change at all. */
  changes(node: Node): boolean;
  /** Whether a node is left for the reverse sweep. */
  isCrossing(node: Node): boolean;
  /** The slopes of a node that is not, given those of its arguments. */
  slopesOf(node: Node, ofArgs: readonly Slopes[]): Slopes;
  readonly cache: WeakMap<Node, Slopes>;
}

/** The slopes of x within its row, in the crossings and in any parameters. */
function slopesWithinRow(x: Scalar, mode: Mode): Slopes {
  const { cache } = mode;
  const slopes = (y: Scalar): Slopes => (isNode(y) && cache.get(y)) || NONE;
  const below = (node: Node): readonly Scalar[] => (readsOtherRows(node) ? [] : node.args);
  for (const node of postOrder([x], (node) => mode.changes(node) && !cache.has(node), below))
    cache.set(node, mode.isCrossing(node) ? new Map([[node, 1]]) : mode.slopesOf(node, node.args.map(slopes)));
  return slopes(x);
}

/** A summand as a factor of the row that the mean runs over, which has a `where` in it, times the rest. */
function withoutMask(f: Scalar): [mask: Scalar, rest: Scalar] {
  if (!isNode(f) || !f.masked) return [1, f];
  if (!usesOwn(f)) return [f, 1];
  if (!isCall(f, "mul")) return [1, f];
  const [a, b] = f.args.map(withoutMask);
  return [mul(a[0], b[0]), mul(a[1], b[1])];
}

/** For row j, the mean over rows i of c_i f(j, i). */
function transposedMean(c: Scalar, f: Scalar): Scalar {
  if (!usesOwn(f)) return gate(call("mean", c), f);
  // A factor that is 0 outside a subset stands outside the mean, where it hides the NaNs that it is later multiplied by.
  const [mask, rest] = withoutMask(f);
  return gate(mask, call("mean", exchanged(gate(call("own", c), rest))));
}

/** The adjoint of x, where c is that of a sum of x over some rows with no weights. `transposed` takes the transposed sum. */
function throughUnweighted(node: CallNode, c: Scalar, transposed: (x: Scalar) => Scalar): Scalar {
  const weight = call("rowweight", columnsIn([node])[0]);
  return div(transposed(mul(weight, c)), weight);
}

/** One reverse sweep. */
class Sweep {
  /** The adjoints of what the sweep does not go through. */
  readonly ofLeaves = new Map<Node, Scalar>();
  /** Each mean, with its adjoint. */
  readonly ofMeans = new Map<CallNode, Scalar>();
  readonly #waiting = new Map<CallNode, Scalar>();
  readonly #mode: Mode;

  constructor(x: Scalar, mode: Mode) {
    this.#mode = mode;
    this.#passBack(x, (slope) => slope);
    // A node is newer than its arguments, so the newest one has its whole adjoint.
    while (this.#waiting.size > 0) {
      const [node, adjoint] = [...this.#waiting].reduce((a, b) => (a[0].id > b[0].id ? a : b));
      this.#waiting.delete(node);
      this.#cross(node, adjoint);
    }
  }

  #add(node: Node, adjoint: Scalar): void {
    const adjoints: Map<Node, Scalar> = this.#mode.isCrossing(node) ? this.#waiting : this.ofLeaves;
    if (adjoint !== 0) adjoints.set(node, add(adjoints.get(node) ?? 0, adjoint));
  }

  /** `adjointOf` turns a slope of x into the adjoint of what it is the slope in. */
  #passBack(x: Scalar, adjointOf: (slope: Scalar) => Scalar): void {
    for (const [node, slope] of slopesWithinRow(x, this.#mode)) this.#add(node, adjointOf(slope));
  }

  #crossMean(node: CallNode, c: Scalar): void {
    this.ofMeans.set(node, c);
    for (const [input, slope] of slopesWithinRow(node.args[0], this.#mode)) {
      const inOwnRow = (): Scalar => gate(c, call("mean", slope));
      if (isCall(input, "own")) this.#passBack(input.args[0], (inner) => gate(inOwnRow(), inner));
      else this.#add(input, variesByRow(input) ? transposedMean(c, slope) : inOwnRow());
    }
  }

  #cross(node: CallNode, c: Scalar): void {
    if (node.op === "mean") {
      this.#crossMean(node, c);
      return;
    }
    if (usesRandom(node))
      throw new ModelError(`A ${node.op} cannot hold both a random effect and a mean over the rows.`);
    const [x, second, third] = node.args;
    const overGroup = (id: Scalar, y: Scalar): Scalar => throughUnweighted(node, y, (z) => call("groupsum", z, id));
    const overLaterRows = (y: Scalar): Scalar =>
      throughUnweighted(node, y, (z) => call("cumsum", z, neg(second), third));
    if (node.op === "groupsum") this.#passBack(x, (slope) => gate(overGroup(second, c), slope));
    else if (node.op === "cumsum") this.#passBack(x, (slope) => gate(overLaterRows(c), slope));
    else if (node.op === "cumprod") this.#passBack(x, (slope) => gate(slope, div(overLaterRows(mul(c, node)), x)));
    else if (node.op === "marginal")
      this.#passBack(x, (slope) => gate(overGroup(second, c), call("posterior", slope, x, second)));
    else if (node.op === "posterior") {
      const posterior = (y: Scalar): Scalar => call("posterior", y, second, third);
      this.#passBack(x, (slope) => gate(c, posterior(slope)));
      this.#passBack(second, (slope) => posterior(mul(overGroup(third, gate(c, sub(x, node))), slope)));
    }
  }
}

const IN_PARAMETERS: Mode = {
  changes: usesParameters,
  isCrossing: (node) => isCall(node, "mean") || isCall(node, "own") || isCall(node, "marginal"),
  slopesOf: (node, ofArgs) => (node.kind === "call" && !readsOtherRows(node) ? chain(node, ofArgs) : partials(node)),
  cache: new WeakMap(),
};

/**
 * Terms whose weighted sum over the rows is the gradient of that of x. For a row alone they need not be its gradient:
 * for Cox's model they are the martingale residual times X, which takes two running sums however wide X is.
 */
export function gradientOfTotal(x: Scalar): Term[] {
  if (!usesSpans(x)) return gradient(x);
  return termsOfPartials(new Sweep(x, IN_PARAMETERS).ofLeaves as Map<Leaf, Scalar>);
}

const IN_WEIGHTS: Mode = {
  changes: usesMeans,
  isCrossing: readsOtherRows,
  slopesOf(node, ofArgs) {
    if (node.kind !== "linear") return node.kind === "call" ? chain(node, ofArgs) : NONE;
    const inputs = new Set(ofArgs.flatMap((ofArg) => [...ofArg.keys()]));
    const slopeIn = (input: Node): Scalar =>
      sum(node.parameters.map((beta, k) => mul(beta, ofArgs[k].get(input) ?? 0)));
    return new Map([...inputs].map((input) => [input, slopeIn(input)]));
  },
  cache: new WeakMap(),
};

const effects = new WeakMap<Node, Scalar>();

/** What a row's weight does to the sum of x through the means in x. More weight on it also takes some from all others. */
function effectThroughMeans(x: Scalar): Scalar {
  if (!isNode(x) || !usesMeans(x)) return 0;
  let effect = effects.get(x);
  if (effect === undefined) {
    const means = [...new Sweep(x, IN_WEIGHTS).ofMeans];
    const direct = sum(means.map(([mean, c]) => transposedMean(c, mean.args[0])));
    effect = sub(direct, call("mean", sum(means.map(([mean, c]) => gate(c, mean)))));
    effects.set(x, effect);
  }
  return effect;
}

export function hasMeans({ scale, vector }: Term): boolean {
  return usesMeans(scale) || (vector?.entries.some(usesMeans) ?? false);
}

/** A row's score: the derivative, in that row's weight, of the terms' weighted sum over all rows. With no means it is the terms. */
export function scoresOf(terms: readonly Term[]): readonly Term[] {
  const withMeans = terms.filter(hasMeans);
  if (withMeans.length === 0) return terms;
  const positions = [...new Set(withMeans.flatMap(({ at }) => at))].filter((position) => position >= 0);
  const added = entriesOf(withMeans, positions).map((x, k) => ({ scale: effectThroughMeans(x), at: [positions[k]] }));
  return [...terms, ...added.filter(({ scale }) => scale !== 0)];
}
