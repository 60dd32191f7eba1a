// Laurent monomials, which the simplifier works in: a number times atoms to whole powers, which may be negative.
import type { Tree } from "../tensor/print.ts";

/** A factor that is not taken apart: a name, a call, or a sum in brackets. */
export interface Atom {
  /** Atoms are numbered as they are met, and print in that order. */
  readonly id: number;
  /** About how many symbols it prints as. */
  readonly size: number;
  /** If it is a sum, its terms. */
  readonly terms?: readonly Monomial[];
  tree(): Tree;
}

/** coefficient * a^m * b^n * ... No power is 0. */
export interface Monomial {
  readonly coefficient: number;
  readonly powers: ReadonlyMap<Atom, number>;
}

export const ONE: Monomial = { coefficient: 1, powers: new Map() };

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
export function keyOfMonomial({ powers }: Monomial): string {
  return String([...powers].map(([atom, n]) => `${atom.id}^${n}`).sort());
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
