// Whether one row's equations are monotone: v'Jv has one sign for every direction v, at every point and in any data. A sum
// of such rows is monotone too, and so has one root at most. That is tried at seeded random rows, points and directions,
// and so holds for a user's GLM however it is written. Models with several roots fail it in a good share of the trials.

import { inner, memo, range } from "../base/arrays.ts";
import { times } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { Slabs } from "../data/store.ts";
import { type Column, Table } from "../data/table.ts";
import { scalarsOf } from "../model/declaration.ts";
import { run } from "../runtime/work.ts";
import { evaluator, type Row } from "../tensor/evaluate.ts";
import { type ColumnNode, columnsIn, spansIn, usesMeans, usesSpans, type Vector } from "../tensor/node.ts";
import { ownInstruments, residualFormOf } from "./residual-form.ts";
import type { Subsystem } from "./subsystem.ts";

const TRIALS = 48;
/** Fewer trials than this that show a sign show nothing. */
const LEAST_CLEAR = 6;
/** The spreads of a linear predictor that trials take in turn. Wider ones would meet only rounding in the tails. */
const SPREADS = [0.7, 2.5];
/** Cells and parameters are near 1, so a form below this is what rounding leaves of a zero. */
const ROUNDING = 1e-12;
/** A larger one too has its sign from rounding if a relative move of the point this small changes it by over the second share. */
const NUDGE = 1e-9;
const NOISE = 1e-3;
/** A mean needs a few rows to compare, and more of them would hide one row's sign. So often they have a column's cell in common. */
const ROWS_FOR_MEANS = 3;
const SHARING = 0.3;

/** A row of cells that suit an indicator, a probability and a positive covariate alike. */
function randomRow(random: Random): Row {
  const cells = new Map<ColumnNode, number>();
  return (column) => memo(cells, column, () => Math.min(1, Math.max(0, random.uniform(-0.25, 1.25))));
}

/** A direction in the parameters, as weights on their own equations, in whatever order those were written. */
function onEquations({ terms, size, part, objective }: Subsystem): (direction: readonly number[]) => readonly number[] {
  const form = objective ? undefined : residualFormOf(terms, size);
  const own = form ? ownInstruments(form, part.parameters) : [];
  if (own.length < size) return (direction) => direction;
  const inOrder = own.toSorted((a, b) => a.equation - b.equation);
  return (direction) => inOrder.map(({ parameter, multiple }) => direction[parameter] / multiple);
}

/** v'Jv on some random rows, at a point and in a direction. */
type Form = (theta: Float64Array, direction: readonly number[], rows: readonly Row[]) => number;

/** For equations of one row. */
function formOfRow(system: Subsystem): Form {
  const { derivative } = system;
  const vectors = new Set(derivative.flatMap(({ left, right }) => [left ?? [], right ?? []].flat()));
  const at = evaluator([...derivative.map(({ weight }) => weight), ...[...vectors].flatMap(({ entries }) => entries)]);
  const weightsOf = onEquations(system);
  return (theta, direction, [row]) => {
    const read = at(theta, row);
    const weights = weightsOf(direction);
    const along = (v: readonly number[], vector: Vector | undefined, positions: readonly number[]): number =>
      positions.reduce((sum, k, j) => (k < 0 ? sum : sum + v[k] * read(vector?.entries[j] ?? 1)), 0);
    let form = 0;
    for (const { weight, left, right, rows, columns } of derivative)
      form += read(weight) * along(weights, left, rows) * along(direction, right, columns);
    return form;
  };
}

/** For equations that reach across rows, which are run on a table of those rows. They are all in one group. */
function formOfTable(system: Subsystem): Form {
  const roots = [...scalarsOf(system.terms), system.objective?.value ?? 0, system.stack.weight];
  const columns = new Map(columnsIn(roots).map((column) => [column.name, column]));
  const names = [...columns.keys()];
  const ids = new Set(
    spansIn(roots).flatMap((span) => columnsIn(span.args.slice(1).slice(-1)).map(({ name }) => name)),
  );
  const weightsOf = onEquations(system);
  return (theta, direction, rows) => {
    const column = (position: number): Column => {
      const name = names[position];
      return {
        chunks: Slabs.of(Float64Array.from(rows, (row) => (ids.has(name) ? 1 : row(columns.get(name) as ColumnNode)))),
      };
    };
    const table = new Table({ rows: rows.length, names, column, place: String });
    const { jacobian } = run(system.linearize(theta), table);
    return inner(weightsOf(direction), times(jacobian, direction));
  };
}

/** Rows that often share a cell, as those of one stratum or of one time do. */
function relatedRows(random: Random, size: number): Row[] {
  const shared = randomRow(random);
  const areShared = new Map<ColumnNode, boolean>();
  return range(size).map(() => {
    const own = randomRow(random);
    return (column) => (memo(areShared, column, () => random.uniform() < SHARING) ? shared(column) : own(column));
  });
}

export function isMonotone(system: Subsystem): boolean {
  const { part, stack, size } = system;
  const scalars = scalarsOf(system.terms);
  // A mixture of likelihoods is not concave, even where each of them is.
  if (system.isOverIdentified || spansIn(scalars).some(({ op }) => op === "posterior")) return false;
  const random = new Random(1);
  const formAt = scalars.some(usesSpans) ? formOfTable(system) : formOfRow(system);
  const drawRows = (): Row[] =>
    scalars.some(usesMeans)
      ? relatedRows(random, ROWS_FOR_MEANS)
      : range(scalars.some(usesSpans) ? 2 : 1).map(() => randomRow(random));
  // Earlier parts' parameters are positive, as scales and probabilities are, and small enough to saturate nothing.
  const theta = Float64Array.from(stack.parameters, () => random.uniform(0.5, 1) / Math.sqrt(stack.parameters.length));
  let sign = 0;
  let clear = 0;
  for (let trial = 0; trial < TRIALS; trial++) {
    const spread = SPREADS[trial % SPREADS.length] / Math.sqrt(size);
    const values = part.parameters.map(() => spread * random.normal());
    // Half of the trials keep the parameters positive and rising, which is within most domains, those of cut points too.
    const own = trial < TRIALS / 2 ? values : values.map(Math.abs).sort((a, b) => a - b);
    for (const [k, index] of part.parameters.entries()) theta[index] = own[k];
    const direction = part.parameters.map(() => random.normal());
    const rows = drawRows();
    const form = formAt(theta, direction, rows);
    if (!(Math.abs(form) > ROUNDING && Number.isFinite(form))) continue;
    if (Math.sign(form) !== sign) {
      const nudged = formAt(
        theta.map((value) => value * (1 + NUDGE)),
        direction,
        rows,
      );
      if (!(Math.abs(nudged / form - 1) < NOISE)) continue;
      if (sign !== 0) return false;
      sign = Math.sign(form);
    }
    clear++;
  }
  return clear >= LEAST_CLEAR;
}
