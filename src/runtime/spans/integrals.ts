// Integrals over random effects. A group's likelihood is integrated by adaptive Gauss-Hermite quadrature, with ever more
// points until two rules agree in every group.

import { largest } from "../../base/arrays.ts";
import { expectations, type Rule, rulesFor } from "../../base/gauss-hermite.ts";
import { type Chunks, Slabs } from "../../data/store.ts";
import { type CallNode, type Node, parametersIn, randomEffectsIn, type Scalar } from "../../tensor/node.ts";
import { groupsOf, totalsByGroup } from "./groups.ts";
import { atEffects, type Integral, type Modes, modesOf, solveUpper } from "./modes.ts";
import { constantColumn, lookUpColumn, perTable, type Rows } from "./rows.ts";

/** Two rules agree if no group's log-likelihood differs by more. The larger rule is then far closer still. */
const SETTLED = 1e-7;

/** A point with a smaller share of its group's posterior adds nothing, whatever overflows there. */
const NO_SHARE = 1e-30;

interface Quadrature {
  readonly modes: Modes;
  readonly rule: Rule;
  /** For each group, the sum of the points' heights, the log of the integral, and how far that is from the rule before. */
  readonly totals: Float64Array;
  readonly logIntegrals: Float64Array;
  readonly errors: Float64Array;
}

/** The rows at point q of a rule, and each group's term there: its weight times the integrand, as a share of the peak's. */
function atPoint(
  rows: Rows,
  integral: Integral,
  modes: Modes,
  rule: Rule,
  q: number,
): { drawn: Rows; heights: Float64Array } {
  const { centres, factors, peaks } = modes;
  const { count } = integral.groups;
  const point = rule.points[q];
  const values = centres.map(() => new Float64Array(count));
  const shift = new Float64Array(point.length);
  for (let g = 0; g < count; g++) {
    for (let k = 0; k < shift.length; k++) shift[k] = point[k];
    solveUpper(factors, g, shift);
    for (let k = 0; k < shift.length; k++) values[k][g] = centres[k][g] + shift[k];
  }
  const drawn = atEffects(rows, integral, values);
  const [heights] = totalsByGroup(drawn, [integral.loglik], integral.groups);
  const logWeight = rule.logWeights[q] + Math.hypot(...point) ** 2 / 2;
  for (let g = 0; g < count; g++) {
    let logHeight = logWeight + heights[g] - peaks[g];
    for (let k = 0; k < values.length; k++) logHeight -= (values[k][g] * values[k][g]) / 2;
    heights[g] = Math.exp(logHeight);
  }
  return { drawn, heights };
}

function quadratureOf(rows: Rows, integral: Integral): Quadrature {
  const modes = modesOf(rows, integral);
  const size = integral.effects.length;
  const logScales = modes.peaks.map((peak, g) => {
    let logScale = peak;
    for (let k = 0; k < size; k++) logScale -= Math.log(modes.factors[(g * size + k) * size + k]);
    return logScale;
  });
  let last: Quadrature | undefined;
  for (const rule of rulesFor(size)) {
    const totals = new Float64Array(integral.groups.count);
    for (const q of rule.points.keys()) {
      const { heights } = atPoint(rows, integral, modes, rule, q);
      for (let g = 0; g < totals.length; g++) totals[g] += heights[g];
    }
    const logIntegrals = totals.map((total, g) => logScales[g] + Math.log(total));
    const before = last?.logIntegrals;
    const errors = logIntegrals.map((value, g) => (before ? Math.abs(value - before[g]) : Number.POSITIVE_INFINITY));
    last = { modes, rule, totals, logIntegrals, errors };
    if (!logIntegrals.every(Number.isFinite) || largest(errors) <= SETTLED) break;
  }
  return last as Quadrature;
}

/** Several passes are mostly made at one point, so each log-likelihood keeps its last quadrature. */
const lastQuadratures = perTable<{ point?: string; quadrature?: Quadrature }>();

function quadratureAt(rows: Rows, integral: Integral): Quadrature {
  const point = String(parametersIn([integral.loglik]).map(({ index }) => rows.theta[index]));
  const last = lastQuadratures(rows.table, integral.loglik as Node, () => ({}));
  if (!last.quadrature || last.point !== point) last.quadrature = quadratureOf(rows, integral);
  last.point = point;
  return last.quadrature;
}

function addShares(means: Float64Array, shares: Float64Array, values: Float64Array): void {
  for (let i = 0; i < means.length; i++) if (!(shares[i] < NO_SHARE)) means[i] += shares[i] * values[i];
}

/** In each row, the means of the expressions over its group's random effects, given the group's rows. */
function posteriorMeans(
  rows: Rows,
  integral: Integral,
  { modes, rule, totals }: Quadrature,
  values: readonly Scalar[],
): Float64Array[] {
  const { ofRow } = integral.groups;
  const means = values.map(() => new Float64Array(ofRow.length));
  const shares = new Float64Array(ofRow.length);
  for (const q of values.length > 0 ? rule.points.keys() : []) {
    const { drawn, heights } = atPoint(rows, integral, modes, rule, q);
    for (let g = 0; g < heights.length; g++) heights[g] /= totals[g];
    for (let i = 0; i < shares.length; i++) shares[i] = heights[ofRow[i]];
    drawn.scan(values, (outputs, first, n) => {
      const ofTile = shares.subarray(first, first + n);
      for (const [k, own] of means.entries()) addShares(own.subarray(first, first + n), ofTile, outputs[k]);
    });
  }
  return means;
}

/** The columns of `marginal`, `posterior` and `integralError` nodes that have one log-likelihood and one id. */
export function integrals(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const [loglik, id] = nodes[0].args.slice(-2);
  const integral = { loglik, groups: groupsOf(rows.table, id), effects: randomEffectsIn([loglik]) };
  const quadrature = quadratureAt(rows, integral);
  const posteriors = nodes.filter(({ op }) => op === "posterior");
  const means = posteriorMeans(
    rows,
    integral,
    quadrature,
    posteriors.map(({ args }) => args[0]),
  );
  return nodes.map((node) =>
    node.op === "posterior"
      ? Slabs.of(means[posteriors.indexOf(node)])
      : lookUpColumn(node.op === "marginal" ? quadrature.logIntegrals : quadrature.errors, integral.groups.ofRow),
  );
}

/** The columns of `expected` nodes that have the same random effects. */
export function expectedValues(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const { rowCount } = rows.table;
  const integrands = nodes.map(({ args }) => args[0]);
  const effects = randomEffectsIn(integrands);
  const values = new Float64Array(nodes.length * rowCount);
  const means = expectations(effects.length, values.length, (point) => {
    const drawn = rows.drawing(
      new Map<Node, Chunks>(effects.map((effect, k) => [effect, constantColumn(point[k], rowCount)])),
    );
    drawn.scan(integrands, (outputs, first, n) => {
      for (const [k, output] of outputs.entries()) values.set(output.subarray(0, n), k * rowCount + first);
    });
    return values;
  });
  return nodes.map((_, k) => Slabs.of(means.subarray(k * rowCount, (k + 1) * rowCount)));
}
