// Products of whole powers, for the simplifier.
import type { Tree } from "../tensor/print.ts";

/** A factor that is not taken apart: a name, a call, or a sum in brackets. */
export interface Atom {
  readonly id: number;
  /** About how many symbols it prints as. */
  readonly size: number;
  /** If it is a sum, its terms. */
  readonly terms?: readonly Monomial[];
  tree(): Tree;
}

export interface Monomial {
  readonly coefficient: number;
  readonly powers: ReadonlyMap<Atom, number>;
}

export const ONE: Monomial = { coefficient: 1, powers: new Map() };

export function monomial(atom: Atom): Monomial {
  return { coefficient: 1, powers: new Map([[atom, 1]]) };
}

export function scale(a: Monomial, factor: number): Monomial {
  return product(a, { ...ONE, coefficient: factor });
}

export function product(a: Monomial, b: Monomial): Monomial {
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
  return { ...product(a, power(b, -1)), coefficient: a.coefficient / b.coefficient };
}

/** The same text just for monomials that differ only in their coefficients. */
export function keyOfMonomial({ powers }: Monomial): string {
  return String([...powers].map(([atom, n]) => `${atom.id}^${n}`).sort());
}

/** What every term has, signed so that the first term is left positive. */
export function commonFactor([first, ...others]: readonly Monomial[]): Monomial {
  const powers = new Map<Atom, number>();
  for (const [atom, n] of first.powers) {
    const least = others.reduce(
      (most, term) => Math.min(most, Math.sign(n) * (term.powers.get(atom) ?? 0)),
      Math.abs(n),
    );
    if (least > 0) powers.set(atom, Math.sign(n) * least);
  }
  const shared =
    Number.isFinite(first.coefficient) &&
    others.every((term) => Math.abs(term.coefficient) === Math.abs(first.coefficient));
  return { coefficient: shared ? first.coefficient : Math.sign(first.coefficient), powers };
}

/** The least monomial that clears every term's denominator. */
export function commonDenominator(terms: readonly Monomial[]): Monomial {
  const powers = new Map<Atom, number>();
  for (const term of terms) for (const [atom, n] of term.powers) if (-n > (powers.get(atom) ?? 0)) powers.set(atom, -n);
  return { coefficient: 1, powers };
}
