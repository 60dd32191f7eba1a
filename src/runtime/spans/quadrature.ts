// A group's likelihood is integrated over its random effects by adaptive Gauss-Hermite quadrature, with ever more points until
// two rules agree in every group.

import { allFinite, largest, memo } from "../../base/arrays.ts";
import { type Rule, rulesFor } from "../../base/gauss-hermite.ts";
import { addScaled } from "../../base/matrix.ts";
import { type Node, parametersIn, type Scalar } from "../../tensor/node.ts";
import { totalsByGroup } from "./groups.ts";
import { areAlike, atEffects, type Integral, type Modes, modesOf, solveUpper } from "./modes.ts";
import { perTable, type Rows } from "./rows.ts";

/** A rule is enough if its error in every group's log-likelihood is foreseen to be below this. */
const SETTLED = 1e-7;

/** An integral on which the largest rules differ by more than this has no value, so that no search is misled by it. */
const UNUSABLE = 1e-2;

/** Up to this many points times rows another rule takes a moment, so the error is seen and not foreseen. */
const CHEAP = 1e5;

/** Passes come back to a root after looking at up to this many points beside it. */
const POINTS_REMEMBERED = 6;

/** Points that agree to this many digits differ only by the rounding of a last Newton step. */
const DIGITS_OF_POINT = 14;

/** A point with a smaller share of its group's posterior adds nothing that counts, whatever overflows there. */
export const NO_SHARE = 1e-15;

/** A rule leaves out its points that lie this far beyond the last rule's furthest to have a share. It is over that rule's spacing. */
const MARGIN = 2;

/** The points' shares are kept if they are no more numbers than this, or 32 MB. Otherwise they are worked out again. */
const MOST_KEPT = 2 ** 22;

/**
 * A rule that was enough at one point is so too where no parameter has moved by over this share of the largest, and no group's
 * mode or spread by over this share of that spread. Its error changes smoothly, and has a hundredfold margin.
 */
const NEARBY = 0.05;

/** A point of a rule, with each group's term there if that was kept. */
interface Point {
  readonly position: readonly number[];
  readonly logWeight: number;
  heights?: Float64Array;
}

export interface Quadrature {
  readonly modes: Modes;
  /** Those that have a share of some group's posterior. */
  readonly points: readonly Point[];
  /** For each group, the sum of the points' heights, the log of the integral, and how far that is from the rule before. */
  readonly totals: Float64Array;
  readonly logIntegrals: Float64Array;
  readonly errors: Float64Array;
  /** The means that have been taken with it. */
  readonly means: Map<Scalar, Float64Array>;
  /** Where its rule was shown to be enough, if it was. */
  readonly proof?: Proof;
}

interface Proof {
  readonly rule: Rule;
  readonly radius: number;
  readonly parameters: readonly number[];
  readonly modes: Modes;
  readonly errors: Float64Array;
}

/** Each effect's value in each group, at a point that is placed about the group's mode. */
export function effectsAt({ centres, factors }: Modes, { position }: Point): Float64Array[] {
  const values = centres.map(({ length }) => new Float64Array(length));
  const shift = new Float64Array(position.length);
  for (let g = 0; g < centres[0].length; g++) {
    for (let k = 0; k < shift.length; k++) shift[k] = position[k];
    solveUpper(factors, g, shift);
    for (let k = 0; k < shift.length; k++) values[k][g] = centres[k][g] + shift[k];
  }
  return values;
}

/** Each group's term at a point: the point's weight times the integrand, as a share of the integrand at the mode. */
export function heightsAt(rows: Rows, integral: Integral, modes: Modes, point: Point): Float64Array {
  const values = effectsAt(modes, point);
  const [heights] = totalsByGroup(atEffects(rows, integral, values), [integral.loglik], integral.groups);
  const logWeight = point.logWeight + Math.hypot(...point.position) ** 2 / 2;
  for (let g = 0; g < heights.length; g++) {
    let logHeight = logWeight + heights[g] - modes.peaks[g];
    for (let k = 0; k < values.length; k++) logHeight -= (values[k][g] * values[k][g]) / 2;
    heights[g] = Math.exp(logHeight);
  }
  return heights;
}

/** The sums of a rule's terms within a radius, and the points that had a share in them. */
function applyRule(
  rows: Rows,
  integral: Integral,
  modes: Modes,
  rule: Rule,
  radius: number,
): Pick<Quadrature, "points" | "totals"> {
  const totals = new Float64Array(integral.groups.count);
  const keepsHeights = rule.points.length * totals.length <= MOST_KEPT;
  const points: Point[] = [];
  for (const [q, position] of rule.points.entries()) {
    if (Math.hypot(...position) > radius) continue;
    const point: Point = { position, logWeight: rule.logWeights[q] };
    const heights = heightsAt(rows, integral, modes, point);
    addScaled(totals, 1, heights);
    if (keepsHeights) point.heights = heights;
    // The heights of a group add up to about 1.
    if (!heights.every((height) => height < NO_SHARE)) points.push(point);
  }
  return { points, totals };
}

function reachOf(positions: readonly (readonly number[])[]): number {
  return largest(positions.map((position) => Math.hypot(...position)));
}

function holdsAt(proof: Proof, parameters: readonly number[], modes: Modes): boolean {
  const moves = parameters.map((value, k) => value - proof.parameters[k]);
  return largest(moves) <= NEARBY * largest(parameters) && areAlike(proof.modes, modes, NEARBY);
}

/** `proof` is that of the last point. */
function quadratureOf(rows: Rows, integral: Integral, proof: Proof | undefined): Quadrature {
  const modes = modesOf(rows, integral);
  const parameters = parametersIn([integral.loglik]).map(({ index }) => rows.theta[index]);
  const size = integral.effects.length;
  const logScales = modes.peaks.map((peak, g) => {
    let logScale = peak;
    for (let k = 0; k < size; k++) logScale -= Math.log(modes.factors[(g * size + k) * size + k]);
    return logScale;
  });
  const integrate = (rule: Rule, radius: number): Omit<Quadrature, "errors"> => {
    const { points, totals } = applyRule(rows, integral, modes, rule, radius);
    const logIntegrals = totals.map((total, g) => logScales[g] + Math.log(total));
    return { modes, points, totals, logIntegrals, means: new Map() };
  };
  if (proof && holdsAt(proof, parameters, modes))
    return { ...integrate(proof.rule, proof.radius), errors: proof.errors, proof };

  let last: Quadrature | undefined;
  let radius = Number.POSITIVE_INFINITY;
  for (const rule of rulesFor(size)) {
    const found = integrate(rule, radius);
    const { points, logIntegrals } = found;
    const before = last?.logIntegrals;
    const errors = logIntegrals.map((value, g) => (before ? Math.abs(value - before[g]) : Number.POSITIVE_INFINITY));
    // The change is about the last rule's error. This rule's is smaller still, by at least the factor that the changes fall by.
    const change = largest(errors);
    const isCostly = rule.points.length * rows.table.rowCount > CHEAP;
    const fall = last && isCostly && allFinite(last.errors) ? Math.min(1, change / largest(last.errors)) : 1;
    last = { ...found, errors };
    if (!allFinite(logIntegrals)) return last;
    if (change * fall <= SETTLED) {
      const foreseen = errors.map((error) => error * fall);
      const shown = isCostly ? { rule, radius, parameters, modes, errors: foreseen } : undefined;
      return { ...found, errors: foreseen, proof: shown };
    }
    const reach = reachOf(points.map(({ position }) => position));
    if (reach < reachOf(rule.points)) radius = reach + MARGIN;
  }
  const { errors, totals, logIntegrals } = last as Quadrature;
  for (let g = 0; g < errors.length; g++) if (errors[g] > UNUSABLE) totals[g] = logIntegrals[g] = Number.NaN;
  return last as Quadrature;
}

/** Several passes are made at each point, so each log-likelihood keeps its last few quadratures. */
const lastQuadratures = perTable<Map<string, Quadrature>>();

/** `values` are those whose means it is to take. */
export function quadratureAt(rows: Rows, integral: Integral, values: readonly Scalar[]): Quadrature {
  const pointOf = (roots: readonly Scalar[]): string =>
    String(parametersIn(roots).map(({ index }) => rows.theta[index].toPrecision(DIGITS_OF_POINT)));
  const point = pointOf([integral.loglik]);
  const last = lastQuadratures(rows.table, integral.loglik as Node, () => new Map());
  const quadrature = memo(last, point, () => quadratureOf(rows, integral, [...last.values()].at(-1)?.proof));
  if (last.size > POINTS_REMEMBERED) last.delete([...last.keys()][0]);
  // A mean that has other parameters too may have changed.
  return pointOf([integral.loglik, ...values]) === point ? quadrature : { ...quadrature, means: new Map() };
}
