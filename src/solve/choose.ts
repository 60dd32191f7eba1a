// Which of several roots to report.
import { range } from "../base/arrays.ts";
import { inSpace } from "../problem/problem.ts";
import { outOfRange, type Roles } from "../search/roles.ts";
import type { Coordinates } from "../system/coordinates.ts";
import type { Shape } from "../system/shape.ts";
import type { System } from "../system/system.ts";
import { evaluator } from "../tensor/evaluate.ts";
import type { Root } from "./survey.ts";

/** Two values are the same, or the same but for their sign, if they differ by less than this share. */
const SAME_VALUE = 1e-4;
/** A normal component with the weight of fewer rows than this may be a spike on a few close values, which any sample has. */
export const LEAST_IN_COMPONENT = 5;
/** It is one if it has just the two rows that its mean and spread can fit exactly, */
const PAIR_OF_ROWS = 2.5;
/** or if the narrowest component's spread is under this share of the next one's. A small group of outliers is no spike. */
const NARROW = 0.25;

export interface Field {
  readonly system: System;
  readonly shape: Shape;
  readonly roles: Roles;
  readonly coordinates: Coordinates;
  /** Where the first search began. */
  readonly start: Float64Array;
  /** Whether that start is complete, and so is a choice among roots. */
  readonly isStartChosen: boolean;
  /** For a model with waves, how far they turn over the data. */
  readonly turnsAt?: (theta: Float64Array) => number;
}

export function isSame(a: number, b: number): boolean {
  return Math.abs(a - b) <= SAME_VALUE * (Math.abs(a) + Math.abs(b));
}

export function inUser({ coordinates }: Field, theta: Float64Array): Float64Array {
  return coordinates.parametersToUser(inSpace("solver", theta));
}

export function valuesOf(field: Field, theta: Float64Array): number[] {
  const all = inUser(field, theta);
  return field.system.part.parameters.map((index) => all[index]);
}

/** As sigma and -sigma are, in equations that hold only its square. */
export function areMirrored(field: Field, a: Root, b: Root): boolean {
  const others = valuesOf(field, b.theta);
  return valuesOf(field, a.theta).every((value, k) => isSame(Math.abs(value), Math.abs(others[k])));
}

/** As the components of a mixture are when they change places, whose share p may then become 1 - p. Signs may change too. */
export function areRelabelled(field: Field, a: Root, b: Root): boolean {
  const others = valuesOf(field, b.theta);
  const { parameters } = field.system.part;
  const shares = field.roles.shares.flat();
  return valuesOf(field, a.theta).every(
    (value, k) =>
      shares.includes(parameters[k]) ||
      isSame(1 - value, others[k]) ||
      others.some((other) => isSame(Math.abs(value), Math.abs(other))),
  );
}

export function areEquivalent(field: Field, a: Root, b: Root): boolean {
  if (!field.system.objective) return areRelabelled(field, a, b);
  return Math.abs(a.objective - b.objective) <= Math.max(a.resolution, b.resolution);
}

/** How far a root is from the start, in proportion to each parameter. */
function distanceFromStart(field: Field, { theta }: Root): number {
  const start = valuesOf(field, field.start);
  const shares = valuesOf(field, theta).map(
    (value, k) => Math.abs(value - start[k]) / (Math.abs(value) + Math.abs(start[k])) || 0,
  );
  return shares.reduce((a, b) => a + b);
}

/** A rate or a power is seldom written to be negative, so it counts double. A height often is, as when a curve falls. */
export function negativesIn(field: Field, { theta }: Root): number {
  const quadratic = field.shape.quadratic();
  return valuesOf(field, theta).reduce(
    (total, value, k) => total + (value < 0 ? (quadratic.includes(k) ? 1 : 2) : 0),
    0,
  );
}

/** The order of roots that fit alike: fewest negative values first, and then with locations and rates rising as they were declared. */
function conventionalOrder(field: Field, a: Root, b: Root): number {
  const [first, second] = [a, b].map(({ theta }) => valuesOf(field, theta));
  const { parameters } = field.system.part;
  const rank = (k: number): number =>
    field.roles.locations.flat().includes(parameters[k])
      ? 0
      : field.roles.shares.flat().includes(parameters[k]) || field.shape.quadratic().includes(k)
        ? 2
        : 1;
  const [deciding] = range(first.length)
    .filter((k) => !isSame(first[k], second[k]))
    .sort((j, k) => rank(j) - rank(k));
  return (
    negativesIn(field, a) - negativesIn(field, b) || (deciding === undefined ? 0 : first[deciding] - second[deciding])
  );
}

/** Of waves that fit alike, the slowest comes first, and then the one with the fewest negative values and the least phases. */
function waveOrder(field: Field, a: Root, b: Root): number {
  const { turnsAt } = field;
  if (!turnsAt) return 0;
  if (!isSame(turnsAt(a.theta), turnsAt(b.theta))) return turnsAt(a.theta) - turnsAt(b.theta);
  const [first, second] = [a, b].map(({ theta }) =>
    valuesOf(field, theta).reduce((sum, value) => sum + Math.abs(value), 0),
  );
  return negativesIn(field, a) - negativesIn(field, b) || (isSame(first, second) ? 0 : first - second);
}

function preferring(all: readonly Root[], isWanted: (root: Root) => boolean): readonly Root[] {
  return all.some(isWanted) ? all.filter(isWanted) : all;
}

/** How many rows' weight the smallest component of a normal mixture has. */
export function rowsInSmallestComponent(field: Field, theta: Float64Array): number {
  const { componentWeights } = field.roles;
  const read = evaluator(componentWeights)(inUser(field, theta));
  return Math.min(...componentWeights.map((weight) => Math.abs(read(weight)))) * field.system.rowCount;
}

function hasSpike(field: Field, theta: Float64Array): boolean {
  const rows = rowsInSmallestComponent(field, theta);
  if (rows >= LEAST_IN_COMPONENT) return false;
  const { componentScales } = field.roles;
  const read = evaluator(componentScales)(inUser(field, theta));
  const [narrowest, next] = componentScales.map((scale) => Math.abs(read(scale))).sort((a, b) => a - b);
  return rows < PAIR_OF_ROWS || !(narrowest >= NARROW * next);
}

export function isInRange(field: Field, theta: Float64Array): boolean {
  const values = inUser(field, theta);
  const arePositive = [...field.roles.positive].every((index) => values[index] >= 0);
  return arePositive && outOfRange(field.roles, values).length === 0 && !hasSpike(field, theta);
}

/** Equations have no objective to judge a root by. One with a pole among the rows, or a negative scale or shape, is seldom meant. */
export function isPlausible(field: Field, { theta, hasPole }: Root): boolean {
  const values = inUser(field, theta);
  return !hasPole && [...field.roles.divisors].every((index) => values[index] > 0);
}

/** A root that the user's start leads to comes first, then one within the range, and then the best or the first found. */
export function choose(field: Field, roots: readonly Root[]): Root {
  const preferences: ((root: Root) => boolean)[] = [
    ({ isFromGiven }) => isFromGiven,
    ({ theta }) => isInRange(field, theta),
    ({ hasPole }) => !!field.system.objective || !hasPole,
    (root) => !!field.system.objective || isPlausible(field, root),
  ];
  const eligible = preferences.reduce(preferring, roots);
  const best = eligible.reduce((a, b) => (b.objective > a.objective ? b : a));
  const alike = eligible.filter((root) => areEquivalent(field, root, best));
  return alike.sort(
    (a, b) =>
      (best.isFromGiven && field.isStartChosen ? distanceFromStart(field, a) - distanceFromStart(field, b) : 0) ||
      waveOrder(field, a, b) ||
      conventionalOrder(field, a, b),
  )[0];
}
