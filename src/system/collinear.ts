// Finds the parameters, and the equations, that go with nearly collinear data, such as a calendar year and its square.
import { memo, range } from "../base/arrays.ts";
import type { Probe } from "../data/frame.ts";
import { type Equation, expressionsOf } from "../model/declaration.ts";
import { div, mul, neg } from "../tensor/arithmetic.ts";
import { entriesOf, gradient, type Term } from "../tensor/derivative.ts";
import {
  isCall,
  keyOf,
  type Node,
  postOrder,
  type Scalar,
  usesData,
  usesParameters,
  vectorOf,
} from "../tensor/node.ts";

/** Some parameters or equations, and a unit lower-triangular matrix that makes their vector of data well conditioned. */
export interface Mixing {
  readonly at: readonly number[];
  readonly matrix: readonly Float64Array[];
}

/** What decides which entries of the stack, or which parameters, may be mixed. */
export interface MixingRules {
  readonly probe: Probe;
  /** The part of the stack that an index is in. Collinearity between parts does no harm. */
  partOf(index: number): unknown;
  /** Those that a score test sets aside. They come last in a mixing, so that nothing of them enters the others. */
  readonly last: ReadonlySet<number>;
}

/** Products nested deeper than this are left whole, since taking a shared graph apart could take very long. */
const MOST_DEPTH = 6;

function mixingOf(
  given: readonly number[],
  values: readonly Scalar[],
  { probe, partOf, last }: MixingRules,
): Mixing | undefined {
  const areDistinct = new Set(given).size === given.length;
  const areInOnePart = given.every((index) => partOf(index) === partOf(given[0]));
  if (given.length < 2 || !areDistinct || !areInOnePart || !values.some(usesData)) return undefined;
  // An intercept comes first wherever it was written, so that the others are centred.
  const rank = (k: number): number => (last.has(given[k]) ? 2 : +usesData(values[k]));
  const order = range(given.length).sort((j, k) => rank(j) - rank(k));
  const matrix = probe.collinearity(order.map((k) => values[k])).mixing;
  return matrix && { at: order.map((k) => given[k]), matrix };
}

/** The mixings for each dot(X, beta), leaving out any that overlaps an earlier one. */
export function dotMixings(equations: readonly Equation[], rules: MixingRules): Mixing[] {
  const taken = new Set<number>();
  return postOrder(expressionsOf(equations), usesParameters).flatMap((node) => {
    const at = node.kind === "linear" ? node.parameters.map(({ index }) => index) : [];
    const mixing = at.some((index) => taken.has(index)) ? undefined : mixingOf(at, node.args, rules);
    for (const index of mixing?.at ?? []) taken.add(index);
    return mixing ?? [];
  });
}

/** The mixing for the first linear predictor that is written out, as a + b * x is, and needs one. */
export function sumMixing(equations: readonly Equation[], rules: MixingRules): Mixing | undefined {
  const isSum = (x: Scalar): boolean => isCall(x, "add") || isCall(x, "sub");
  const sums = postOrder(expressionsOf(equations), usesParameters).filter((node: Node) => isSum(node) && node.usesData);
  const affine = sums.filter((node) => {
    const terms = gradient(node);
    return (
      terms.every(({ scale }) => !usesParameters(scale)) && terms.some(({ scale, vector }) => vector || usesData(scale))
    );
  });
  const inner = new Set(affine.flatMap((node) => node.args));
  for (const node of affine.filter((node) => !inner.has(node))) {
    const terms = gradient(node);
    const lone = terms
      .filter(({ vector }) => !vector)
      .sort((a, b) => +usesData(a.scale) - +usesData(b.scale) || a.at[0] - b.at[0]);
    const all = [...new Set([...lone, ...terms].flatMap((term) => term.at))];
    for (const part of new Set(lone.map((term) => rules.partOf(term.at[0])))) {
      const at = all.filter((index) => rules.partOf(index) === part);
      const mixing = at.length > 1 ? mixingOf(at, entriesOf(terms, at), rules) : undefined;
      if (mixing) return mixing;
    }
  }
  return undefined;
}

/** x as a factor that has parameters in it, times one that has none. */
function factorsOf(x: Scalar, depth = MOST_DEPTH): [core: Scalar, data: Scalar] {
  if (!usesParameters(x)) return [1, x];
  if (isCall(x, "neg"))
    return factorsOf(x.args[0]).map((factor, k) => (k === 0 ? factor : neg(factor))) as [Scalar, Scalar];
  if (depth === 0 || !(isCall(x, "mul") || isCall(x, "div"))) return [x, 1];
  const join = x.op === "mul" ? mul : div;
  const [a, b] = x.args.map((arg) => factorsOf(arg, depth - 1));
  return [join(a[0], b[0]), join(a[1], b[1])];
}

/** A mixing of equations, and the one term that is to stand for the terms that it was found from. */
export interface RowMixing extends Mixing {
  readonly members: readonly Term[];
  readonly whole: Term;
}

/** The mixings for each residual times a vector, and for equations such as r, r * x and r * x^2 that share a residual. */
export function rowMixings(equations: readonly Equation[], rules: MixingRules): RowMixing[] {
  const terms = equations.flatMap(({ objective, terms }) => (objective ? [] : terms));
  const families = new Map<unknown, Map<string, Term[]>>();
  for (const term of terms)
    memo(
      memo(families, rules.partOf(term.at[0]), () => new Map()),
      keyOf(factorsOf(term.scale)[0]),
      () => [],
    ).push(term);
  const gathered = [...families.values()]
    .flatMap((byCore) => [...byCore.values()])
    .filter((members) => members.length > 1);
  const taken = new Set<number>();
  return [...gathered, ...terms.filter(({ vector }) => vector).map((term) => [term])].flatMap((members) => {
    const at = members.flatMap((term) => term.at);
    if (at.some((row) => taken.has(row))) return [];
    const data =
      members.length > 1
        ? entriesOf(
            members.map((term) => ({ ...term, scale: factorsOf(term.scale)[1] })),
            at,
          )
        : (members[0].vector?.entries ?? []);
    const mixing = mixingOf(at, data, rules);
    if (!mixing) return [];
    for (const row of at) taken.add(row);
    return {
      ...mixing,
      members,
      whole: members.length > 1 ? { scale: factorsOf(members[0].scale)[0], vector: vectorOf(data), at } : members[0],
    };
  });
}
