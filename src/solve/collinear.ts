// Finds the parameters, and the equations, that go with nearly collinear data, such as a calendar year and its square.
import { memo } from "../base/arrays.ts";
import type { Probe } from "../data/frame.ts";
import type { Equation } from "../model/declaration.ts";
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

/** Says which block of the stack an entry is in. Collinearity between blocks does no harm. */
export type BlockOf = (index: number) => unknown;

export function rootsOf(equations: readonly Equation[]): Scalar[] {
  return equations.flatMap(({ objective, terms }) => (objective ? [objective.value] : terms.map(({ scale }) => scale)));
}

function mixingOf(
  at: readonly number[],
  entries: readonly Scalar[],
  blockOf: BlockOf,
  probe: Probe,
): Mixing | undefined {
  if (
    new Set(at).size < Math.max(2, at.length) ||
    !entries.some(usesData) ||
    at.some((index) => blockOf(index) !== blockOf(at[0]))
  )
    return undefined;
  const matrix = probe.collinearity(entries).mixing;
  return matrix && { at, matrix };
}

/** The mixings for each dot(X, beta), leaving out any that overlaps an earlier one. */
export function dotMixings(equations: readonly Equation[], blockOf: BlockOf, probe: Probe): Mixing[] {
  const taken = new Set<number>();
  return postOrder(rootsOf(equations), usesParameters).flatMap((node) => {
    const at = node.kind === "linear" ? node.parameters.map(({ index }) => index) : [];
    const mixing = at.some((index) => taken.has(index)) ? undefined : mixingOf(at, node.args, blockOf, probe);
    for (const index of mixing?.at ?? []) taken.add(index);
    return mixing ?? [];
  });
}

/** The mixing for the first linear predictor that is written out, as a + b * x is, and needs one. */
export function sumMixing(equations: readonly Equation[], blockOf: BlockOf, probe: Probe): Mixing | undefined {
  const isSum = (x: Scalar): boolean => isCall(x, "add") || isCall(x, "sub");
  const sums = postOrder(rootsOf(equations), usesParameters).filter((node: Node) => isSum(node) && node.usesData);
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
    for (const block of new Set(lone.map((term) => blockOf(term.at[0])))) {
      const at = all.filter((index) => blockOf(index) === block);
      const mixing = at.length > 1 ? mixingOf(at, entriesOf(terms, at), blockOf, probe) : undefined;
      if (mixing) return mixing;
    }
  }
  return undefined;
}

/** x as a factor that has parameters in it, times one that has none. */
function factorsOf(x: Scalar, depth = 6): [core: Scalar, data: Scalar] {
  if (!usesParameters(x)) return [1, x];
  if (isCall(x, "neg"))
    return factorsOf(x.args[0]).map((factor, k) => (k === 0 ? factor : neg(factor))) as [Scalar, Scalar];
  if (depth === 0 || !(isCall(x, "mul") || isCall(x, "div"))) return [x, 1];
  const [join, [a, b]] = [x.op === "mul" ? mul : div, x.args.map((arg) => factorsOf(arg, depth - 1))];
  return [join(a[0], b[0]), join(a[1], b[1])];
}

/** A mixing of equations, and the one term that is to stand for the terms that it was found from. */
export interface RowMixing extends Mixing {
  readonly parts: readonly Term[];
  readonly whole: Term;
}

/** The mixings for each residual times a vector, and for equations such as r, r * x and r * x^2 that share a residual. */
export function rowMixings(equations: readonly Equation[], blockOf: BlockOf, probe: Probe): RowMixing[] {
  const terms = equations.flatMap(({ objective, terms }) => (objective ? [] : terms));
  const families = new Map<unknown, Map<string, Term[]>>();
  for (const term of terms)
    memo(
      memo(families, blockOf(term.at[0]), () => new Map()),
      keyOf(factorsOf(term.scale)[0]),
      () => [],
    ).push(term);
  const gathered = [...families.values()].flatMap((byCore) => [...byCore.values()]).filter((parts) => parts.length > 1);
  const taken = new Set<number>();
  return [...gathered, ...terms.filter(({ vector }) => vector).map((term) => [term])].flatMap((parts) => {
    const at = parts.flatMap((term) => term.at);
    if (at.some((row) => taken.has(row))) return [];
    const data =
      parts.length > 1
        ? entriesOf(
            parts.map((term) => ({ ...term, scale: factorsOf(term.scale)[1] })),
            at,
          )
        : (parts[0].vector?.entries ?? []);
    const mixing = mixingOf(at, data, blockOf, probe);
    if (!mixing) return [];
    for (const row of at) taken.add(row);
    return {
      ...mixing,
      parts,
      whole: parts.length > 1 ? { scale: factorsOf(parts[0].scale)[0], vector: vectorOf(data), at } : parts[0],
    };
  });
}
