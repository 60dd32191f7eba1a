// Laurent monomials, which the simplifier works in: a number times atoms to whole powers, which may be negative.
import { memo } from "../base/arrays.ts";
import type { Tree } from "../tensor/print.ts";

/** A factor that is not taken apart: a name, a call, or a sum in brackets. */
export interface Atom {
  /** Atoms are numbered as they are met, and print in that order. */
  readonly id: number;
  /** About how many symbols it prints as. */
  readonly size: number;
  /** If it is a sum, its terms. */
  readonly terms?: readonly Monomial[];
  /** If it is a sum that prints as a name, its terms. */
  readonly hidden?: readonly Monomial[];
  /** What its square is, if that is simpler: p for sqrt(p), and x^2 for abs(x). */
  readonly square?: Monomial;
  /** It is 0 or 1, and so equals its powers. */
  readonly isIndicator?: boolean;
  /** It stands for a whole vector (elements.ts). */
  readonly isVector?: boolean;
  tree(): Tree;
}

/** A term of a sum that is to be printed. Its tail, such as outer(X, X), is a last factor that is left as it is. */
export interface Summand {
  readonly term: Monomial;
  readonly tail?: Tree;
}

/** coefficient * a^m * b^n * ... No power is 0. */
export interface Monomial {
  readonly coefficient: number;
  readonly powers: ReadonlyMap<Atom, number>;
}

/**
 * Multiplying out takes exponential time, so it is not tried beyond this many terms, or this many factors in a term.
 */
export const MOST_EXPANDED_TERMS = 64;
const MOST_EXPANDED_FACTORS = 12;

/** Two constants that are this close, relatively, differ only by the rounding of the arithmetic that made them. */
export const CONSTANT_ROUNDING = 2 * Number.EPSILON;

export const ONE: Monomial = { coefficient: 1, powers: new Map() };
export const ZERO: Monomial = { ...ONE, coefficient: 0 };

/** The atom alone. */
export function monomial(atom: Atom): Monomial {
  return { coefficient: 1, powers: new Map([[atom, 1]]) };
}

export function scale(a: Monomial, factor: number): Monomial {
  return product(a, { ...ONE, coefficient: factor });
}

export function product(a: Monomial, b: Monomial): Monomial {
  // Adding 0 turns -0 into 0.
  const coefficient = a.coefficient * b.coefficient + 0;
  const powers = new Map(a.powers);
  for (const [atom, n] of b.powers) {
    const total = (powers.get(atom) ?? 0) + n;
    if (total === 0) powers.delete(atom);
    else powers.set(atom, total);
  }
  return { coefficient, powers: coefficient === 0 ? ONE.powers : powers };
}

export function power(a: Monomial, n: number): Monomial {
  return { coefficient: a.coefficient ** n, powers: new Map([...a.powers].map(([atom, k]) => [atom, k * n])) };
}

export function quotient(a: Monomial, b: Monomial): Monomial {
  // The coefficients are divided directly, since a * (1 / b) would round twice.
  return { ...product(a, power(b, -1)), coefficient: a.coefficient / b.coefficient };
}

/** A key that like terms share: two monomials have the same one if they differ only in their coefficients. */
function keyOfMonomial({ powers }: Monomial): string {
  return String([...powers].map(([atom, n]) => `${atom.id}^${n}`).sort());
}

/** A key that only equal monomials share. */
export function exactKeyOf(term: Monomial): string {
  return `${term.coefficient}*${keyOfMonomial(term)}`;
}

export function hasVector({ powers }: Monomial): boolean {
  return [...powers.keys()].some((atom) => atom.isVector);
}

/** The monomial with no power of a root or of an indicator left in it. A root is then always in the numerator. */
export function reduced(term: Monomial): Monomial {
  for (const [atom, n] of term.powers) {
    if (atom.isIndicator && n > 1) return reduced(quotient(term, power(monomial(atom), n - 1)));
    if (!atom.square || n === 1) continue;
    const squares = Math.floor(n / 2);
    return reduced(product(quotient(term, power(monomial(atom), 2 * squares)), power(atom.square, squares)));
  }
  return term;
}

/** The monomial with sqrt(p) / p written as 1 / sqrt(p). */
export function withRootsBelow(term: Monomial): Monomial {
  let result = term;
  for (const [atom, n] of term.powers) {
    const { square } = atom;
    const isOverSquare = square && [...square.powers].every(([part, k]) => (result.powers.get(part) ?? 0) / k <= -1);
    if (n === 1 && isOverSquare) result = product(result, quotient(square, power(monomial(atom), 2)));
  }
  return result;
}

/**
 * The greatest factor that all the terms have. Its sign is the first term's, so that the sum which is left starts with
 * a positive term. A number is taken out only if every term has that very number.
 */
export function commonFactor([first, ...others]: readonly Monomial[]): Monomial {
  const powers = new Map<Atom, number>();
  for (const [atom, n] of first.powers) {
    // An atom is common only if every term has it on the same side of the fraction.
    const side = Math.sign(n);
    let least = Math.abs(n);
    for (const term of others) least = Math.min(least, side * (term.powers.get(atom) ?? 0));
    if (least > 0) powers.set(atom, side * least);
  }
  const isNumberShared =
    Number.isFinite(first.coefficient) &&
    others.every((term) => Math.abs(term.coefficient) === Math.abs(first.coefficient));
  return { coefficient: isNumberShared ? first.coefficient : Math.sign(first.coefficient), powers };
}

/** The least monomial that clears every term's denominator. */
export function commonDenominator(terms: readonly Monomial[]): Monomial {
  const powers = new Map<Atom, number>();
  for (const term of terms) {
    for (const [atom, n] of term.powers) {
      if (-n > (powers.get(atom) ?? 0)) powers.set(atom, -n);
    }
  }
  return { coefficient: 1, powers };
}

/** Adds up like terms, and drops those that cancel. */
export function collectLikeTerms(terms: readonly Monomial[]): Monomial[] {
  const byKey = new Map<string, Monomial[]>();
  for (const term of terms) memo(byKey, keyOfMonomial(term), () => []).push(term);
  return [...byKey.values()].flatMap((like) => {
    const coefficient = like.reduce((total, term) => total + term.coefficient, 0);
    const cancels =
      Math.abs(coefficient) <= CONSTANT_ROUNDING * Math.abs(like[0].coefficient) && Number.isFinite(coefficient);
    return cancels ? [] : [{ ...like[0], coefficient }];
  });
}

/** The terms of a number times one bracket: 2 * (a + b) gives 2 * a and 2 * b. Any other monomial is one term. */
export function withoutBrackets(term: Monomial): readonly Monomial[] {
  if (term.powers.size !== 1) return [term];
  const [[atom, n]] = term.powers;
  return n === 1 && atom.terms ? atom.terms.map((inner) => scale(inner, term.coefficient)) : [term];
}

/**
 * The monomial with the brackets in its numerator multiplied out, unless that would be too long. With `opensNames`, so are
 * the sums that print as names.
 */
export function expand(term: Monomial, opensNames = false): readonly Monomial[] {
  const termsOf = (atom: Atom): readonly Monomial[] | undefined => atom.terms ?? (opensNames ? atom.hidden : undefined);
  const factors = [...term.powers];
  const bracket = factors.find(([atom, n]) => termsOf(atom) && n > 0)?.[0];
  const termCount = factors.reduce((total, [atom, n]) => total * (termsOf(atom)?.length ?? 1) ** Math.max(n, 0), 1);
  if (!bracket || termCount > MOST_EXPANDED_TERMS) return [term];
  const cofactor = quotient(term, monomial(bracket));
  return (termsOf(bracket) ?? [])
    .map((inner) => reduced(product(cofactor, inner)))
    .flatMap((part) => (part.powers.size > MOST_EXPANDED_FACTORS ? [part] : expand(part, opensNames)));
}
