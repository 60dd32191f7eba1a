// Recognises equations that are one residual times several instruments, however they were written: `e * Z`, or
// `e`, `e * x` and `2 * x * z * e`.
import { div, mul } from "../tensor/arithmetic.ts";
import { entriesOf, gradient, type Term } from "../tensor/derivative.ts";
import { isCall, isNode, keyOf, type Node, type Scalar, usesParameters } from "../tensor/node.ts";

/** A constant times some factors, none of which is itself a product. */
export interface Monomial {
  readonly constant: number;
  readonly factors: readonly Node[];
}

export interface ResidualForm {
  readonly residual: Node;
  /** For each equation, what multiplies the residual in it. */
  readonly instruments: readonly Monomial[];
}

/** A product of more factors than this is no design's column, and taking a shared graph apart could take very long. */
const MOST_DEPTH = 8;

function times(a: Monomial, b: Monomial): Monomial {
  return { constant: a.constant * b.constant, factors: [...a.factors, ...b.factors] };
}

function monomialOf(x: Scalar, depth = MOST_DEPTH): Monomial {
  if (!isNode(x)) return { constant: x, factors: [] };
  const [a, b] = x.args;
  if (isCall(x, "neg")) return times(monomialOf(-1), monomialOf(a, depth));
  if (depth > 0 && (isCall(x, "mul") || isCall(x, "gate")))
    return times(monomialOf(a, depth - 1), monomialOf(b, depth - 1));
  if (depth > 0 && isCall(x, "div") && a !== 1) return times(monomialOf(a, depth - 1), monomialOf(div(1, b), 0));
  return { constant: 1, factors: [x] };
}

export function productOf({ constant, factors }: Monomial): Scalar {
  return factors.reduce<Scalar>(mul, constant);
}

/** The factors that all the monomials have, and the monomials without them. */
function withoutCommonFactors(all: readonly Monomial[]): { common: Node[]; rest: Monomial[] } {
  const rest = all.map(({ constant, factors }) => ({ constant, factors: [...factors] }));
  const common: Node[] = [];
  for (const factor of all[0]?.factors ?? []) {
    if (!rest.every(({ factors }) => factors.includes(factor))) continue;
    for (const { factors } of rest) factors.splice(factors.indexOf(factor), 1);
    common.push(factor);
  }
  return { common, rest };
}

/** The form of the equations at positions 0 to `size` - 1, if they have it. Terms with no parameter are ignored. */
export function residualFormOf(terms: readonly Term[], size: number): ResidualForm | undefined {
  const entries = new Array<Monomial | undefined>(size).fill(undefined);
  for (const { scale, vector, at } of terms.filter((term) => usesParameters(term.scale))) {
    const shared = monomialOf(scale);
    for (const [k, position] of at.entries()) {
      if (position < 0) continue;
      if (entries[position]) return undefined;
      entries[position] = times(shared, monomialOf(vector?.entries[k] ?? 1));
    }
  }
  if (!entries.every((entry) => entry !== undefined)) return undefined;
  const [residual, another] = withoutCommonFactors(entries).common.filter(usesParameters);
  if (!residual || another) return undefined;
  const instruments = entries.map(({ constant, factors }) => ({
    constant,
    factors: factors.toSpliced(factors.indexOf(residual), 1),
  }));
  return { residual, instruments };
}

/**
 * The equations whose instrument is a parameter's own regressor, as `e * x` is for the b in `e = y - a - b * x`. Each
 * match gives positions among the instruments and the parameters, and the instrument as a multiple of the regressor.
 */
export function ownInstruments(
  { residual, instruments }: ResidualForm,
  parameters: readonly number[],
): { equation: number; parameter: number; multiple: number }[] {
  const keyOfFactors = ({ factors }: Monomial): string => String(factors.map(keyOf).sort());
  const slopes = entriesOf(gradient(residual), parameters).map((slope) => monomialOf(slope));
  const regressors = withoutCommonFactors(slopes).rest;
  const own = withoutCommonFactors(instruments).rest;
  const equationOf = new Map(own.map((instrument, equation) => [keyOfFactors(instrument), equation]));
  return regressors.flatMap((regressor, parameter) => {
    const equation = regressor.constant === 0 ? undefined : equationOf.get(keyOfFactors(regressor));
    if (equation === undefined) return [];
    equationOf.delete(keyOfFactors(regressor));
    return { equation, parameter, multiple: own[equation].constant / regressor.constant };
  });
}
