// Reads the sides of a claim in double-double arithmetic, for when the plain bound on their rounding is too wide to tell
// anything, as with inv(mean(outer(X, X))) for a column of years. What rounding is left is measured and not bounded: the
// sides are computed again a few times, with every rounded value shaken by as much as it may be out.
import { largest, range } from "../base/arrays.ts";
import { DoubleDoubles, invertPrecisely } from "../base/double-double.ts";
import { Random } from "../base/random.ts";
import { run, scan } from "../runtime/work.ts";
import { type Scalar, usesData } from "../tensor/node.ts";
import type { Summary } from "../tensor/summaries.ts";
import { allowanceFor } from "./allowance.ts";
import { notFinite, type Reader, roundingOf } from "./plain-reader.ts";
import type { Point } from "./points.ts";
import { fromFit, SingularInClaim } from "./summary-values.ts";
import { isInput, nodesOf, type Shake, Tape } from "./tape.ts";

const SHAKEN_RUNS = 2;
/** The rounding is taken to be this many times the largest change that shaking makes, since shakes may cancel. */
const SAFETY = 64;
/** The solver leaves each parameter within about this many standard errors of the root. */
const ROOT_PRECISION = 1e-12;
/** An inverse that shaking changes by this share is made of rounding, so its matrix is singular. */
const UNSTABLE_INVERSE = 1e-3;

/**
 * Elimination rounds too, as if each entry of the matrix were out by a share well below this. Shaking by it shows that
 * rounding where all else cancels, as in the product of a mean and its inverse.
 */
const ELIMINATION_ROUNDING = 2 ** 10 * Number.EPSILON ** 2;

/** One computation of a claim: the parameters with the summaries so far, and how it shakes what is rounded. */
interface Run {
  readonly theta: DoubleDoubles;
  readonly shake: Shake;
}

/** The run that is not shaken, and then those that are. */
function runsAt(point: Point, length: number, stdErrors: Float64Array): Run[] {
  const random = new Random(1);
  const shaking = (): number => {
    const draw = random.uniform(-0.5, 0.5);
    return draw + Math.sign(draw) / 2;
  };
  return range(1 + SHAKEN_RUNS).map((k) => {
    const shake = k === 0 ? () => 0 : shaking;
    const theta = new DoubleDoubles(length);
    for (const [index, value] of point.theta.entries())
      theta.set(index, value + shake() * (2 * Number.EPSILON * Math.abs(value) + ROOT_PRECISION * stdErrors[index]));
    return { theta, shake };
  });
}

/** Computes the expressions in each run, and shows them to `visit` row by row, or once if they have no data. */
function eachRow(
  roots: readonly Scalar[],
  runs: readonly Run[],
  { sample }: Point,
  variesByRow: boolean,
  visit: (tapes: readonly Tape[], weight: number, row: number) => void,
): void {
  const tapes = runs.map(({ theta, shake }) => new Tape(roots, theta, shake));
  if (!variesByRow) {
    visit(tapes, sample.n, 0);
    return;
  }
  const inputs = nodesOf(roots).filter(isInput);
  const positions = inputs.map((node) => tapes[0].positionOf(node));
  // A column is exact. A sum over other rows has been rounded.
  const errors = inputs.map((node) => (node.kind === "column" ? 0 : allowanceFor(node)));
  const work = scan([...inputs, ...errors, sample.weights.total], runs[0].theta.high, (outputs, firstRow, rowCount) => {
    for (let i = 0; i < rowCount; i++) {
      for (const [r, tape] of tapes.entries()) {
        for (const [k, position] of positions.entries()) {
          const error = outputs[inputs.length + k][i];
          tape.values.set(position, outputs[k][i], error && Number.EPSILON * error * runs[r].shake());
        }
        tape.computeRow();
      }
      visit(tapes, outputs[2 * inputs.length][i], firstRow + i);
    }
  });
  run(work, sample.table);
}

/** For each run, the means of the expressions. */
function meansOf(input: readonly Scalar[], runs: readonly Run[], point: Point): DoubleDoubles[] {
  const size = input.length;
  // After the totals come the total weight, the row's weight, and a product.
  const [totalWeight, rowWeight, product] = [size, size + 1, size + 2];
  const totals = runs.map(() => new DoubleDoubles(size + 3));
  eachRow(input, runs, point, input.some(usesData), (tapes, weight) => {
    for (const [r, { values, outputs }] of tapes.entries()) {
      const total = totals[r];
      total.set(rowWeight, weight);
      total.add(totalWeight, totalWeight, rowWeight);
      for (let k = 0; k < size; k++) {
        total.copy(product, outputs[k], values);
        total.multiply(product, product, rowWeight);
        total.add(k, k, product);
      }
    }
  });
  for (const total of totals) for (let k = 0; k < size; k++) total.divide(k, k, totalWeight);
  return totals;
}

function inversesOf(input: readonly Scalar[], runs: readonly Run[], point: Point): DoubleDoubles[] {
  const inverses = meansOf(input, runs, point).map((matrix, r) => {
    for (const k of range(input.length)) matrix.low[k] += ELIMINATION_ROUNDING * runs[r].shake() * matrix.high[k];
    const inverse = invertPrecisely(matrix, Math.sqrt(input.length));
    if (!inverse) throw new SingularInClaim();
    return inverse;
  });
  const { high } = inverses[0];
  const changes = inverses.map((other) => largest(other.high.map((value, k) => value - high[k])));
  if (!(largest(changes) < UNSTABLE_INVERSE * largest(high))) throw new SingularInClaim();
  return inverses;
}

function valuesOf(summary: Summary, runs: readonly Run[], point: Point): DoubleDoubles[] {
  if (summary.kind === "mean") return meansOf(summary.input, runs, point);
  if (summary.kind === "inverse") return inversesOf(summary.input, runs, point);
  const { values, errors } = fromFit(summary, point);
  return runs.map(({ shake }) => {
    const shaken = new DoubleDoubles(values.length);
    for (let k = 0; k < values.length; k++) shaken.set(k, values[k] + Number.EPSILON * errors[k] * shake());
    return shaken;
  });
}

/** The most that shaking changes a value by. A shake may take it out of its domain, as the root of a 0, and then says nothing. */
function changeOf(valueIn: (run: number) => number): number {
  let most = 0;
  for (let r = 1; r <= SHAKEN_RUNS; r++) {
    const change = Math.abs(valueIn(r) - valueIn(0));
    if (change > most && Number.isFinite(change)) most = change;
  }
  return most;
}

export const readPrecisely: Reader = (sides, order, point, visit) => {
  const { summaries, left, right } = sides;
  const runs = runsAt(point, summaries[0]?.owner.length ?? point.theta.length, sides.stdErrors);
  for (const summary of summaries) {
    for (const [r, values] of valuesOf(summary, runs, point).entries())
      for (const [k, { index }] of summary.nodes.entries()) runs[r].theta.copy(index, k, values);
  }
  const codes = runs.map(({ theta }) => sides.code?.(theta.high));
  eachRow([...left, ...right], runs, point, sides.variesByRow, (tapes, weight, row) => {
    const fromCode = codes.map((code) => code?.(row));
    const leftIn = (r: number, entry: number): number => tapes[r].values.high[tapes[r].outputs[entry]];
    const rightIn = (r: number, entry: number): number => fromCode[r]?.[entry] ?? leftIn(r, left.length + entry);
    for (const [entry, other] of order.entries()) {
      const leftValue = leftIn(0, entry);
      const rightValue = rightIn(0, other);
      if (!Number.isFinite(leftValue + rightValue)) throw notFinite(sides, runs[0].theta.high, point, row);
      const leftRounding = SAFETY * changeOf((r) => leftIn(r, entry)) + roundingOf(sides, leftValue);
      const rightRounding = SAFETY * changeOf((r) => rightIn(r, other)) + roundingOf(sides, rightValue);
      visit({ entry, left: leftValue, right: rightValue, leftRounding, rightRounding }, weight, row);
    }
  });
};
