// The shortest of a few ways to write a sum of monomials.
import type { Tree } from "../tensor/print.ts";
import {
  type Atom,
  collectLikeTerms,
  commonDenominator,
  commonFactor,
  exactKeyOf,
  expand,
  hasVector,
  MOST_EXPANDED_TERMS,
  type Monomial,
  monomial,
  ONE,
  product,
  quotient,
  reduced,
  type Summand,
  scale,
  withoutBrackets,
  ZERO,
} from "./monomial.ts";

/** What a pair of brackets adds to a formula's size, where a name or a number adds 1. */
const BRACKETS_SIZE = 0.25;

/** The simplifier's atoms. */
interface Atoms {
  atom(key: string, make: () => Omit<Atom, "id">): Atom;
  hasAtom(key: string): boolean;
  size(term: Monomial): number;
  sumTree(summands: readonly Summand[]): Tree;
}

/** The term multiplied out over its brackets of indicators, so that it can be gathered with others by those. */
function overIndicators(term: Monomial): readonly Monomial[] {
  const isOfIndicators = ({ powers }: Monomial): boolean => [...powers.keys()].every((atom) => atom.isIndicator);
  const [bracket] = [...term.powers].find(([atom, n]) => n > 0 && atom.terms?.every(isOfIndicators)) ?? [];
  if (!bracket?.terms || bracket.terms.length ** term.powers.size > MOST_EXPANDED_TERMS ** 2) return [term];
  const cofactor = quotient(term, monomial(bracket));
  return bracket.terms.flatMap((inner) => overIndicators(reduced(product(cofactor, inner))));
}

/** The terms with the commonest indicator, and that indicator. */
function byIndicator(terms: readonly Monomial[]): [members: Monomial[], factor: Atom] | undefined {
  const having = (atom: Atom): Monomial[] => terms.filter(({ powers }) => powers.get(atom) === 1);
  const indicators = new Set(terms.flatMap(({ powers }) => [...powers.keys()].filter((atom) => atom.isIndicator)));
  const [commonest] = [...indicators].sort((a, b) => having(b).length - having(a).length);
  return commonest && having(commonest).length > 1 ? [having(commonest), commonest] : undefined;
}

/** Two terms of the form x and -x * p, if x has p in it too. Together they have the variance p * (1 - p). */
function variancePair(terms: readonly Monomial[]): Monomial[] | undefined {
  const byKey = new Map(terms.map((term) => [exactKeyOf(term), term]));
  for (const term of terms) {
    for (const [atom, n] of term.powers) {
      const partner = n === 1 && byKey.get(exactKeyOf(product(scale(term, -1), monomial(atom))));
      if (partner) return [term, partner];
    }
  }
  return undefined;
}

export class SumWriter {
  readonly #atoms: Atoms;

  constructor(atoms: Atoms) {
    this.#atoms = atoms;
  }

  /** A sum of unlike terms as one monomial: their common factor times a bracket. */
  #factorOut(terms: readonly Monomial[]): Monomial {
    if (terms.length < 2) return terms[0] ?? ZERO;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    // With the common factor gone, a term may be a bare bracket, which a + (b + c) does not need.
    const flat = inner.flatMap((term) => (Math.abs(term.coefficient) === 1 ? withoutBrackets(term) : term));
    if (flat.length > inner.length) return reduced(product(common, this.#factorOut(collectLikeTerms(flat))));
    const keyWith = (sign: number): string => {
      const keys = inner.map((term) => exactKeyOf({ ...term, coefficient: sign * term.coefficient }));
      return `+${keys.sort().join(";")}`;
    };
    // If (b - a) is an atom already, (a - b) is written as its negative, so that the two can cancel.
    const sign = this.#atoms.hasAtom(keyWith(-1)) ? -1 : 1;
    const bracket = this.#atoms.atom(keyWith(sign), () => ({
      terms: inner,
      isVector: inner.some(hasVector),
      size: inner.reduce((total, term) => total + this.#atoms.size(term), BRACKETS_SIZE),
      tree: () => this.#atoms.sumTree(inner.map((term) => ({ term }))),
    }));
    return reduced(product(scale(common, sign), monomial(bracket)));
  }

  /** A sum with the terms that have the commonest indicator gathered: D * a + D * b + c is D * (a + b) + c. */
  #gathered(terms: readonly Monomial[]): Monomial {
    const found = byIndicator(terms);
    if (!found) return this.#factorOut(terms);
    const [members, indicator] = found;
    const cofactors = collectLikeTerms(members.flatMap((term) => withoutBrackets(quotient(term, monomial(indicator)))));
    const others = this.#gathered(terms.filter((term) => !members.includes(term)));
    return this.#factorOut(
      collectLikeTerms([product(monomial(indicator), this.#gathered(cofactors)), ...withoutBrackets(others)]),
    );
  }

  /** The terms multiplied out and collected, with each p - p^2 that is left as p * (1 - p). */
  #expanded(terms: readonly Monomial[], opensNames = false): Monomial {
    let result = collectLikeTerms(terms.flatMap((term) => expand(reduced(term), opensNames)));
    for (let pair = variancePair(result); pair && result.length > 2; pair = variancePair(result)) {
      const [first, second] = pair;
      const merged = result.flatMap((term) =>
        term === first ? this.#factorOut([first, second]) : term === second ? [] : term,
      );
      result = collectLikeTerms(merged);
    }
    return this.#factorOut(result);
  }

  shortest(parts: readonly Monomial[]): Monomial {
    const terms = collectLikeTerms(parts.map(reduced).flatMap(withoutBrackets));
    const asItStands = this.#factorOut(terms);
    if (terms.length < 2 || terms.length > MOST_EXPANDED_TERMS) return asItStands;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    /** The sum as common / factor * (factor * inner), with the latter multiplied out. */
    const expandedWith = (factor: Monomial, opensNames = false): Monomial =>
      reduced(
        product(
          quotient(common, factor),
          this.#expanded(
            inner.map((term) => product(term, factor)),
            opensNames,
          ),
        ),
      );
    const hasNamedSum = inner.some(({ powers }) => [...powers.keys()].some((atom) => atom.hidden));
    const others = [
      expandedWith(ONE),
      expandedWith(commonDenominator(inner)),
      expandedWith(quotient(ONE, commonDenominator([common]))),
      ...(hasNamedSum ? [expandedWith(ONE, true)] : []),
      reduced(product(common, this.#gathered(collectLikeTerms(inner.flatMap(overIndicators))))),
    ];
    return others.reduce(
      (best, other) => (this.#atoms.size(other) < this.#atoms.size(best) ? other : best),
      asItStands,
    );
  }
}
