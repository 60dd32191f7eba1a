// The graph under every tensor: scalar expressions of one row and the parameters. Nodes are immutable and equal ones
// are the same object, so `===` compares expressions and a shared part is computed once.
import { ModelError } from "../base/errors.ts";
import { count } from "../base/words.ts";

/** The primitives. `primitives.ts` must hold a rule for each, or it does not compile. */
export type Op =
  | ("add" | "sub" | "mul" | "div" | "neg" | "pow" | "gate" | "known" | "observed" | "frozen")
  | ("expTail" | "logTail" | "inverse" | "logdet")
  | ("pgamma" | "pgammaUpper" | "pgammaSlope" | "pbivnorm")
  | ("exp" | "log" | "log1p" | "expm1" | "sqrt" | "abs" | "sign" | "floor" | "min" | "max")
  | ("tanh" | "sin" | "cos" | "atan" | "sigmoid" | "logit" | "softplus" | "softmax" | "logsumexp")
  | ("lgamma" | "digamma" | "trigamma" | "polygamma" | "dnorm" | "pnorm" | "logpnorm" | "mills" | "qnorm")
  | ("eq" | "ne" | "lt" | "le" | "gt" | "ge" | "and" | "or" | "not" | "where" | "missing")
  | "logRising"
  | OtherRowOp;

/** The primitives whose value one row does not settle by itself. other-row-rules.ts says what each is. */
export type OtherRowOp = Span | "own" | "random";

/** Those that the runtime works out in a pass of their own, and then reads as columns. */
const SPANS = [
  ...(["groupsum", "cumsum", "cumprod", "mean", "rowcount", "rowweight"] as const),
  ...(["marginal", "posterior", "integralError", "expected"] as const),
];

export type Span = (typeof SPANS)[number];

/** What an expression holds, as bits. */
const Trait = {
  /** Its value differs between rows. Within a mean, those are the rows that the mean runs over. */
  varies: 1,
  /** An `own` that no mean encloses. */
  own: 2,
  /** A random effect that no integral encloses. */
  random: 4,
  means: 8,
  spans: 16,
} as const;

interface Shared {
  readonly id: number;
  /** Whatever was built with this as its newest part, by key. There is no global table, so an unused graph is freed. */
  users: Map<string, Shared> | undefined;
}

interface Facts extends Shared {
  readonly usesData: boolean;
  readonly usesParameters: boolean;
  /** Holds a `where`, so a zero may stand for "not taken" and must then hide a NaN that it multiplies. */
  readonly masked: boolean;
  /** A sum of `Trait`s. */
  readonly traits: number;
  /** What this is computed from. */
  readonly args: readonly Scalar[];
}

export interface ColumnNode extends Facts {
  readonly kind: "column";
  readonly name: string;
  /** If it has these, it reads the codes of a text column in place of numbers. */
  readonly labels: readonly string[] | undefined;
  /** The model that it belongs to. Leaves that the engine makes for its own use have none. */
  readonly owner: Leaves | undefined;
}

export interface ParameterNode extends Facts {
  readonly kind: "parameter";
  readonly index: number;
  readonly name: string;
  readonly owner: Leaves | undefined;
}

/** dot(vector, parameters). Derivatives stop here, which is what keeps the bread a sum of Gram matrices. */
export interface LinearNode extends Facts {
  readonly kind: "linear";
  readonly vector: Vector;
  readonly parameters: readonly ParameterNode[];
}

export interface CallNode extends Facts {
  readonly kind: "call";
  readonly op: Op;
}

export type Node = ColumnNode | ParameterNode | LinearNode | CallNode;
export type Scalar = number | Node;

/** A list of scalars that is shared when equal, such as a row of a design. */
export interface Vector extends Shared {
  readonly entries: readonly Scalar[];
}

let lastId = 0;

const MOST_NODES = 200_000;
let allowance = Number.POSITIVE_INFINITY;

/** Runs work that may build only so many nodes, so that a model which blows up is refused before memory runs out. */
export function withinLimit<T>(work: () => T): T {
  if (Number.isFinite(allowance)) return work();
  allowance = MOST_NODES;
  try {
    return work();
  } finally {
    allowance = Number.POSITIVE_INFINITY;
  }
}

/** Counts work toward that limit, in nodes. */
export function spend(nodes: number): void {
  allowance -= nodes;
  if (allowance >= 0) return;
  throw new ModelError(
    `The model or its derivative takes over ${count(MOST_NODES, "operation")} for one row, which is the limit. ` +
      "Let parameters enter through dot(X, beta), and avoid large arrays that have parameters in them.",
  );
}

export function isNode(x: Scalar): x is Node {
  return typeof x !== "number";
}

export function isCall(x: Scalar, op: Op): x is CallNode & { readonly op: Op } {
  return isNode(x) && x.kind === "call" && x.op === op;
}

export function usesData(x: Scalar): boolean {
  return isNode(x) && x.usesData;
}

export function usesParameters(x: Scalar): boolean {
  return isNode(x) && x.usesParameters;
}

function has(x: Scalar, trait: number): boolean {
  return isNode(x) && (x.traits & trait) !== 0;
}

/** Whether x differs between rows, apart from what it holds within `own`. A plain mean does not. */
export function variesByRow(x: Scalar): boolean {
  return has(x, Trait.varies);
}

/** Whether x has an `own` that no mean encloses. */
export function usesOwn(x: Scalar): boolean {
  return has(x, Trait.own);
}

/** Whether x has a random effect that no integral encloses. */
export function usesRandom(x: Scalar): boolean {
  return has(x, Trait.random);
}

/** Whether x has a mean over rows in it, and so changes with the weights of other rows. */
export function usesMeans(x: Scalar): boolean {
  return has(x, Trait.means);
}

/** Whether x has any part that the runtime works out in a pass of its own. */
export function usesSpans(x: Scalar): boolean {
  return has(x, Trait.spans);
}

const SPAN_SET: ReadonlySet<Op> = new Set(SPANS);

export function isSpan(x: Scalar): x is CallNode & { readonly op: Span } {
  return isNode(x) && x.kind === "call" && x.usesData && SPAN_SET.has(x.op);
}

/** Text that is the same just for equal scalars. */
export function keyOf(x: Scalar): string {
  return isNode(x) ? `#${x.id}` : String(x);
}

function share<T extends Shared>(tag: string, parts: readonly Scalar[], make: () => T): T {
  // Finding a node that exists costs a quarter of making one, and more if its key is long.
  spend(parts.length > 3 ? parts.length / 16 : 0.25);
  let owner: Node | undefined;
  let key = tag;
  for (const part of parts) {
    key += ` ${keyOf(part)}`;
    if (isNode(part) && (!owner || part.id > owner.id)) owner = part;
  }
  if (!owner) return make();
  owner.users ??= new Map();
  let found = owner.users.get(key) as T | undefined;
  if (!found) {
    spend(0.75);
    found = make();
    owner.users.set(key, found);
  }
  return found;
}

function facts(args: readonly Scalar[]): Facts {
  return {
    id: ++lastId,
    users: undefined,
    args,
    usesData: args.some(usesData),
    usesParameters: args.some(usesParameters),
    masked: args.some((x) => isNode(x) && x.masked),
    traits: args.reduce<number>((all, x) => (isNode(x) ? all | x.traits : all), 0),
  };
}

/** Whether an expression reads the data other than through its random effects. */
function readsColumns(x: Scalar): boolean {
  return postOrder([x], (node) => node.usesData && !isCall(node, "random")).some((node) => node.kind === "column");
}

/** How the facts of a call differ from those that it has from its arguments. */
function ownFacts(op: Op, { traits, args }: Facts): Partial<Facts> | undefined {
  switch (op) {
    case "where":
      return { masked: true };
    case "own":
      return { traits: (traits & ~Trait.varies) | Trait.own };
    case "mean":
    case "rowcount": {
      const kept = traits & ~(Trait.own | Trait.varies);
      const varies = traits & Trait.own ? Trait.varies : 0;
      return { traits: kept | varies | Trait.spans | (op === "mean" ? Trait.means : 0) };
    }
    case "random":
      return { traits: traits | Trait.random };
    case "marginal":
    case "posterior":
    case "integralError":
      return { traits: (traits & ~Trait.random) | Trait.spans };
    case "expected":
      return readsColumns(args[0])
        ? { traits: (traits & ~Trait.random) | Trait.spans }
        : { traits: 0, usesData: false };
    default:
      return SPAN_SET.has(op) ? { traits: traits | Trait.varies | Trait.spans } : undefined;
  }
}

export function columnNode(name: string, labels?: readonly string[], owner?: Leaves): ColumnNode {
  return Object.assign(facts([]), {
    kind: "column" as const,
    name,
    labels,
    owner,
    usesData: true,
    traits: Trait.varies,
  });
}

export function parameterNode(index: number, name: string, owner?: Leaves): ParameterNode {
  return Object.assign(facts([]), { kind: "parameter" as const, index, name, owner, usesParameters: true });
}

export function foreignLeaf({ kind, name }: ColumnNode | ParameterNode): ModelError {
  return new ModelError(
    `The ${kind} ${name} was made by another model, or in another fit. Make each tensor inside the function that declares the model, from its own builder.`,
  );
}

/** One model's columns and parameters. While it keeps them, each fit builds the very nodes that the last one did. */
export class Leaves {
  /** The model has come to different expressions on different data, so these would only pile up. */
  spent = false;
  /** The columns that are computed from other rows, as a lag is. The name of each is the call that makes it. */
  readonly computed = new Set<string>();
  readonly #columns = new Map<string, ColumnNode>();
  readonly #parameters: ParameterNode[] = [];

  column(name: string, labels?: readonly string[]): ColumnNode {
    const key = `${labels ? "text" : "number"} ${name}`;
    const known = this.#columns.get(key);
    if (
      known &&
      known.labels?.length === labels?.length &&
      (labels?.every((label, k) => label === known.labels?.[k]) ?? true)
    )
      return known;
    this.spent ||= known !== undefined;
    return this.#columns.set(key, columnNode(name, labels, this)).get(key) as ColumnNode;
  }

  parameter(index: number, name: string): ParameterNode {
    if (this.#parameters[index]?.name !== name) this.#parameters[index] = parameterNode(index, name, this);
    return this.#parameters[index];
  }

  /** Refuses expressions with another model's leaves. A parameter is only a position, so it would pass for one of these. */
  checkOwn(roots: readonly Scalar[]): void {
    for (const node of postOrder(roots)) {
      const leaves = node.kind === "linear" ? node.parameters : node.kind === "call" ? [] : [node];
      const foreign = leaves.find(({ owner }) => owner !== undefined && owner !== this);
      if (foreign) throw foreignLeaf(foreign);
    }
  }
}

/** A call as it is given. `call` in `primitives.ts` simplifies first. */
export function callNode(op: Op, ...args: Scalar[]): CallNode {
  // a * b and b * a are one node, since they round alike.
  const swap = (op === "add" || op === "mul") && keyOf(args[0]) > keyOf(args[1]);
  return share(op, swap ? args.toReversed() : args, () => {
    const base = facts(args);
    return Object.assign(base, { kind: "call" as const, op }, ownFacts(op, base));
  });
}

export function vectorOf(entries: readonly Scalar[]): Vector {
  return share("vector", entries, () => ({ id: ++lastId, users: undefined, entries }));
}

/** `vector` must be free of parameters. */
export function linearNode(vector: Vector, parameters: readonly ParameterNode[]): LinearNode {
  return share("linear", [...vector.entries, ...parameters], () =>
    Object.assign(facts(vector.entries), { kind: "linear" as const, vector, parameters, usesParameters: true }),
  );
}

/**
 * Every node under the roots, each once and after its arguments. The walk leaves out a node that fails `enter`, and
 * all that lies only below it. It keeps its own stack, so no depth of expression overflows the call stack.
 */
export function postOrder(
  roots: Iterable<Scalar>,
  enter: (node: Node) => boolean = () => true,
  below: (node: Node) => readonly Scalar[] = (node) => node.args,
): Node[] {
  const order: Node[] = [];
  const seen = new Set<Node>();
  const path: Node[] = [];
  const next: number[] = [];
  const visit = (x: Scalar): void => {
    if (!isNode(x) || seen.has(x) || !enter(x)) return;
    seen.add(x);
    path.push(x);
    next.push(0);
  };
  for (const root of roots) {
    visit(root);
    while (path.length > 0) {
      const top = path.length - 1;
      const node = path[top];
      const args = below(node);
      if (next[top] < args.length) visit(args[next[top]++]);
      else {
        order.push(node);
        path.pop();
        next.pop();
      }
    }
  }
  return order;
}

/** The parameters that occur in the expressions, in order of declaration. */
export function parametersIn(roots: Iterable<Scalar>): ParameterNode[] {
  const found = new Set<ParameterNode>();
  for (const node of postOrder(roots, usesParameters)) {
    if (node.kind === "parameter") found.add(node);
    if (node.kind === "linear") for (const parameter of node.parameters) found.add(parameter);
  }
  return [...found].sort((a, b) => a.index - b.index);
}

export function columnsIn(roots: Iterable<Scalar>): ColumnNode[] {
  return postOrder(roots, usesData).filter((node) => node.kind === "column");
}

/** The parts of the expressions that need a pass of their own, each after those within it. */
export function spansIn(roots: Iterable<Scalar>): CallNode[] {
  return postOrder(roots, usesSpans).filter(isSpan);
}

/** The random effects that no integral encloses, in order of declaration. */
export function randomEffectsIn(roots: Iterable<Scalar>): CallNode[] {
  const found = postOrder(roots, usesRandom).filter((node): node is CallNode => isCall(node, "random"));
  return found.sort((a, b) => (a.args[0] as number) - (b.args[0] as number));
}
