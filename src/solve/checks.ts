// Reasons to doubt a point at which the equations are zero.
import { largest, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { isDefinite, type Matrix, submatrix } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import type { Stack } from "../model/declaration.ts";
import { onSample, type Work } from "../runtime/work.ts";
import {
  notAnOptimum,
  notIdentified,
  notIdentifiedAmong,
  ranAway,
  SHARE_OF_MOVE,
  separated,
} from "../search/failure.ts";
import type { Layout } from "../system/layout.ts";
import type { Part } from "../system/partition.ts";
import { shapeOf } from "../system/shape.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { usesData } from "../tensor/node.ts";
import { driftOf, SETTLED } from "./accept.ts";

/** About this many rows show the size of the terms well enough. */
const ROWS_FOR_SIZES = 128;
/** A derivative of which rounding may be over this share is taken for nothing but rounding. */
const MOST_ROUNDING = 0.01;
/** The relative move by which an equation that is zero in every row is tried on both sides. */
const NUDGE = 1e-3;
/** Rounding alone may move a standard error by this many times the precision and the condition number, in sums of many rows. */
const DRIFT_ROUNDING = 1e4;
/** On the way to infinity a Newton step leaves about 1 / e^2 of the scores' squares, and at a root all. */
const SHRINKING = 0.5;
/** The standard errors then grow by far more than this share, which an exact fit's rounding does not make them do. */
const GROWING = 0.1;
/** At a finite root scores are about as large as the equations, and never this share of them. */
const NO_SCORE = 1e-7;
/** A change in the log of the condition number that no regular root has. */
const LEAP = 2;

export function describeConditioning(system: Subsystem, condition: number): string {
  const digits = Math.floor(-Math.log10(condition * Number.EPSILON));
  return (
    `${list(system.names())} are barely identified (condition number ${condition.toExponential(0)}), so standard ` +
    `errors may have only ${digits} right digits. Centre the variables, or drop one that is nearly collinear.`
  );
}

/** What one of Newton's steps on the whole system has come to. */
export interface Round {
  readonly theta: Float64Array;
  /** For each part. */
  readonly conditions: readonly number[];
  readonly jacobian: Matrix;
  readonly inverse: Matrix;
  readonly independentMeat: Matrix;
}

function runsAway(system: Subsystem, step: readonly number[]): SolveError {
  const moving = range(step.length).filter((k) => Math.abs(step[k]) > SHARE_OF_MOVE * largest(step));
  return (shapeOf(system).isMonotone ? separated : ranAway)(system, system.names(moving));
}

/** At a regular root, one more step leaves the standard errors as they were. `position` is the part's among the conditions. */
export function checkSettled(system: Subsystem, position: number, before: Round, now: Round): void {
  const { rows, parameters } = system.part;
  const condition = now.conditions[position];
  const own = ({ inverse }: Round): Matrix => parameters.map((index) => inverse[index]);
  const drift = driftOf(own(before), own(now), now.independentMeat);
  if (drift < SETTLED) return;
  // On the way to infinity the scores shrink at each step. Beside a ridge, such as a * b = c, they stay and the condition leaps.
  const areShrinking = rows.some((row) => now.independentMeat[row][row] < SHRINKING * before.independentMeat[row][row]);
  if (areShrinking && drift > GROWING)
    throw runsAway(
      system,
      parameters.map((index) => (now.theta[index] - before.theta[index]) / (now.theta[index] || 1)),
    );
  if (Math.abs(Math.log(condition / before.conditions[position])) > LEAP)
    throw notIdentified(system, submatrix(now.jacobian, rows, parameters));
  if (drift < DRIFT_ROUNDING * Number.EPSILON * condition) return;
  const names = system.names();
  const message = `The search for ${list(names)} failed: it stopped where the standard errors still change by ${brief(100 * drift)}% at each step. Give other starting values.`;
  throw new SolveError("no-root", message, names);
}

/**
 * Far on the way to infinity, rows' equations may cancel each other through a mean, as in a monotone partial likelihood. Their
 * sum is then 0 whatever the weights, so the scores vanish although the equations do not.
 */
export function checkScores(systems: readonly Subsystem[], spread: Float64Array, independentMeat: Matrix): void {
  for (const system of systems.filter(({ hasMeans, isLinear, objective }) => hasMeans && objective && !isLinear)) {
    const haveVanished = system.part.rows.map(
      (row) => +(Math.sqrt(independentMeat[row][row]) < NO_SCORE * spread[row]),
    );
    if (haveVanished.includes(1)) throw runsAway(system, haveVanished);
  }
}

/** Refuses a parameter whose derivative is only what rounding left of terms that cancel. */
export function* checkCancellation(
  layout: Layout,
  systems: readonly Subsystem[],
  theta: Float64Array,
  inverse: Matrix,
): Work<void> {
  const stride = Math.max(1, Math.floor(layout.whole.rowCount / ROWS_FOR_SIZES));
  const magnitudes = yield* stride > 1 ? onSample(layout.magnitudes(theta), stride) : layout.magnitudes(theta);
  for (const system of systems) {
    const { rows, parameters } = system.part;
    const share = (k: number): number =>
      stride * Number.EPSILON * rows.reduce((sum, row) => sum + Math.abs(inverse[k][row]) * magnitudes[row][k], 0);
    const lost = range(parameters.length).filter((position) => share(parameters[position]) > MOST_ROUNDING);
    if (lost.length > 0) throw notIdentifiedAmong(system, lost);
  }
}

/**
 * An equation can be zero in every row just because a probability has rounded to 1, on the way to a root at infinity.
 * At a true root it changes sign.
 */
export function* checkSaturation(
  systems: readonly Subsystem[],
  theta: Float64Array,
  inverse: Matrix,
  hasNoSpread: readonly boolean[],
): Work<void> {
  for (const system of systems) {
    const { rows, parameters } = system.part;
    const suspects = range(system.size).filter((k) => hasNoSpread[rows[k]]);
    for (const k of suspects.length === 0 || system.isLinear ? [] : suspects) {
      const direction = parameters.map((index) => inverse[index][rows[k]]);
      const relativeStep = parameters.map((index, j) => direction[j] / (theta[index] || 1));
      const length = NUDGE / largest(relativeStep);
      const up = yield* system.residual(system.moved(theta, direction, length));
      const down = yield* system.residual(system.moved(theta, direction, -length));
      if (up.sums[k] !== 0 && down.sums[k] !== 0) continue;
      throw runsAway(system, relativeStep);
    }
  }
}

/** The entries of the stack that depend on the data and yet have no spread. */
export function exactFits({ equations }: Stack, hasNoSpread: readonly boolean[]): string[] {
  return equations.flatMap(({ rows, entryNames, terms }) => {
    const varies = (row: number): boolean =>
      terms.some(({ scale, vector, at }) => at.includes(row) && (usesData(scale) || vector));
    return entryNames.filter((_, k) => hasNoSpread[rows[k]] && varies(rows[k]));
  });
}

/** Refuses a root of an objective's gradient that is not the optimum asked for. */
export function checkCurvature(stack: Stack, systems: readonly Subsystem[], jacobian: Matrix, setAside: Part): void {
  for (const { objective, rows: all } of stack.equations) {
    if (!objective) continue;
    const kept = range(all.length).filter((k) => !setAside.parameters.includes(objective.over[k]));
    const rows = kept.map((k) => all[k]);
    const over = kept.map((k) => objective.over[k]);
    const system = systems.find(({ part }) => part.parameters.includes(over[0]));
    if (!system || isDefinite(submatrix(jacobian, rows, over), -objective.sign)) continue;
    throw notAnOptimum(
      system,
      over.map((index) => stack.parameters[index].name),
      objective.sign,
    );
  }
}
