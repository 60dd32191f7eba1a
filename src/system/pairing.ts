// Which equation is each parameter's own. A root does not need to know, but a score test does: it holds a parameter
// still and sets aside that parameter's equation. The answer must not depend on the order of the equations.
import { allFinite, range } from "../base/arrays.ts";
import { cheapestAssignment } from "../base/assignment.ts";
import { invert, isSymmetric, type Matrix, multiply, submatrix, tabulate } from "../base/matrix.ts";
import { ownInstruments, residualFormOf } from "./residual-form.ts";
import type { Subsystem } from "./subsystem.ts";

export interface Pairing {
  /** For each of the part's parameters, the position of its equation within the part. */
  readonly equations: readonly number[];
  /** If the equations are the gradient of something: for each parameter, its equation as a multiple of that gradient's entry. */
  readonly multiples?: readonly number[];
}

/** Dearer than the log of any double, so that a zero derivative is matched only if nothing else will do. */
const COST_OF_ZERO = 1e4;
/** Lets two columns that are the same but for rounding count as having a correlation of 1. */
const ROUNDING = 1e-9;

/** No two equations would have a larger product of derivatives if they changed places. */
function isDominant(a: Matrix): boolean {
  return a.every((row, i) =>
    range(i).every((j) => Math.abs(row[j] * a[j][i]) <= (1 + ROUNDING) * Math.abs(row[i] * a[j][j])),
  );
}

/**
 * The matching with the largest product of absolute derivatives, which no change of units alters. For the gradient of
 * a concave function it is the diagonal, since then |a_ij|^2 <= a_ii a_jj.
 */
function strongestMatching(a: Matrix): number[] {
  if (isSymmetric(a, Number.EPSILON) && isDominant(a)) return range(a.length);
  return cheapestAssignment(
    a.map((row) => row.map((value) => (value === 0 ? COST_OF_ZERO : -Math.log(Math.abs(value))))),
  );
}

/** The Schur complement: the derivatives of the open equations in the open parameters, while the matched ones stay solved. */
function remainder(a: Matrix, matched: Record<"rows" | "columns", number[]>, open: typeof matched): Matrix {
  const own = submatrix(a, open.rows, open.columns);
  const inverse = matched.rows.length > 0 ? invert(submatrix(a, matched.rows, matched.columns))?.matrix : undefined;
  if (!inverse) return own;
  const through = multiply(
    multiply(submatrix(a, open.rows, matched.columns), inverse),
    submatrix(a, matched.rows, open.columns),
  );
  return tabulate(own.length, own.length, (i, j) => own[i][j] - through[i][j]);
}

/** Pairs a square part's equations with its parameters. The part and its Jacobian are as the user wrote them. */
export function pairingOf(system: Subsystem, given: Matrix): Pairing {
  const all = range(system.size);
  if (system.objective) return { equations: all, multiples: all.map(() => 1) };
  const jacobian = given.every(allFinite) ? given : given.map((row) => row.map((value) => +Number.isFinite(value)));
  const form = residualFormOf(system.terms, system.size);
  const own = form ? ownInstruments(form, system.part.parameters) : [];
  const matched = { rows: own.map(({ equation }) => equation), columns: own.map(({ parameter }) => parameter) };
  if (own.length === all.length) return { equations: matched.rows, multiples: own.map(({ multiple }) => multiple) };

  const open = {
    rows: all.filter((k) => !matched.rows.includes(k)),
    columns: all.filter((k) => !matched.columns.includes(k)),
  };
  const equations = all.slice();
  for (const { equation, parameter } of own) equations[parameter] = equation;
  for (const [k, row] of strongestMatching(remainder(jacobian, matched, open)).entries())
    equations[open.columns[k]] = open.rows[row];
  const signs = equations.map((row, k) => Math.sign(jacobian[row][k]) || 1);
  const ordered = tabulate(all.length, all.length, (i, j) => signs[i] * jacobian[equations[i]][j]);
  return { equations, multiples: isSymmetric(ordered, Number.EPSILON) ? signs : undefined };
}
