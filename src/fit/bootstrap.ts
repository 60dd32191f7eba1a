// Replicates of the reported estimates, by resampling and refitting or by multipliers on their influence values.

import { allFinite, memo } from "../base/arrays.ts";
import { SolveError, type SolveFailure } from "../base/errors.ts";
import { addScaled, diagonal, type Matrix, tabulate, zeros } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { count, list } from "../base/words.ts";
import { REWEIGHTING } from "../data/row-weights.ts";
import { Slabs } from "../data/store.ts";
import type { Stack } from "../model/declaration.ts";
import type { Sample } from "../problem/problem.ts";
import { hasMeansIn } from "../problem/problem.ts";
import { run, runners, type Work } from "../runtime/work.ts";
import { solve } from "../solve/solve.ts";
import type { Warn } from "../solve/task.ts";
import { SILENT } from "../solve/task.ts";
import { mul } from "../tensor/arithmetic.ts";
import { call } from "../tensor/primitives.ts";
import { Inference, type Rooted } from "./inference.ts";
import type { Replicates } from "./intervals.ts";
import { adviceOn } from "./option-conflicts.ts";
import { type Prepared, settingsOf } from "./prepare.ts";
import type { Reported } from "./reported.ts";
import { resampler } from "./resampling.ts";

const CAUSES: Readonly<Record<SolveFailure, string>> = {
  diverges: "ran off to infinity",
  "not-identified": "left an estimate not identified",
  "no-root": "had no root",
  "not-finite": "were not finite",
  "not-an-optimum": "had no optimum",
  jump: "had a jump",
};

/**
 * Resamples are drawn from the sample, in which over-identified equations do not have a mean of zero. So each is taken
 * about its mean at the estimate, which makes the model true of what is resampled.
 */
function recentred({ problem, root }: Rooted): Stack {
  const weighted = new Set(root.parts.find((system) => system.isOverIdentified)?.part.rows);
  const equations = problem.stack.equations.map((equation) => {
    const means = equation.rows
      .filter((row) => weighted.has(row))
      .map((row) => ({ scale: -root.sums[row] / problem.sample.n, at: [row] }));
    return means.length > 0 ? { ...equation, terms: [...equation.terms, ...means] } : equation;
  });
  return { ...problem.stack, equations };
}

/** The estimates in one resample, and if they are wanted their standard errors. */
function* refit(
  prepared: Prepared,
  rooted: Rooted,
  reported: Reported,
): Work<{ values: Float64Array; errors?: Float64Array }> {
  const { written, problem, goal, root: whole } = rooted;
  const root = yield* solve(problem, { written: written.stack, goal, start: whole.theta, origin: "refit" }, SILENT);
  const inference = yield* Inference.of({ ...rooted, root }, settingsOf(prepared));
  // What is null in the whole sample is not evaluated.
  const isNull = reported.joint.values.map(Number.isNaN);
  const { values, gradients } = inference.evaluate(
    reported.quantities.map((own, k) => (isNull[k] ? { name: own.name, value: 0, isNull: true } : own)),
  );
  if (values.some((value, k) => Number.isNaN(value) && !isNull[k])) throw new SolveError("not-identified", "");
  if (prepared.options.interval !== "t") return { values: Float64Array.from(values) };
  const errors = diagonal(yield* inference.covarianceOf(gradients)).map((variance) => Math.sqrt(Math.max(0, variance)));
  if (!allFinite(errors)) throw new SolveError("not-finite", "");
  return { values: Float64Array.from(values), errors };
}

/** Each resample is a column of weights on the one plan, and its search starts from the estimate. */
function byResampling(prepared: Prepared, { rooted }: Inference, reported: Reported, warn: Warn): Replicates {
  const { options, circumstances } = prepared;
  const { bootstrap: replicates = 0, seed = 1 } = options;
  const { sample: whole } = rooted.problem;
  const stack = recentred(rooted);
  const counts = stack.leaves.column(REWEIGHTING);
  // A row that was not drawn may have no others left to take a mean over. The `where` makes its weight hide that NaN.
  const factor = hasMeansIn(stack) ? call("where", counts, counts, 0) : counts;
  const weights = {
    ...whole.weights,
    total: mul(whole.weights.total, factor),
    frequency: mul(whole.weights.frequency, factor),
  };
  const draw = resampler(whole);
  const values: Matrix = [];
  const errors: Matrix = [];
  const failures = new Map<string, number>();
  const runner = runners.get(whole.table.store);
  for (let b = 0; b < replicates; b++) {
    runner?.task?.("Bootstrap", b / replicates);
    const resample = draw(new Random(seed, b));
    const table = whole.table.with({ [REWEIGHTING]: { chunks: Slabs.of(resample.rows) } });
    const sample: Sample = {
      ...whole,
      table,
      weights,
      dependence: { ...whole.dependence, clusterCopies: resample.clusters },
    };
    try {
      const found = run(refit(prepared, { ...rooted, problem: { ...rooted.problem, stack, sample } }, reported), table);
      values.push(found.values);
      if (found.errors) errors.push(found.errors);
    } catch (error) {
      if (!(error instanceof SolveError)) throw error;
      failures.set(CAUSES[error.reason], memo(failures, CAUSES[error.reason], () => 0) + 1);
    }
  }
  runner?.task?.("Bootstrap", 1);
  const causes = list([...failures].map(([cause, times]) => `${times} ${cause}`));
  const failed = `${replicates - values.length} of ${count(replicates, "bootstrap refit")} failed: ${causes}.`;
  const multipliers = adviceOn(options, circumstances, [{ bootstrapType: "multiplier" }]);
  const advice = multipliers ? ` Merge rare levels, or do without refits.${multipliers}` : " Merge rare levels.";
  if (values.length < replicates / 2) throw new SolveError("no-root", `${failed} The rest would mislead.${advice}`);
  if (failures.size > 0) warn(`${failed} The intervals rest on the others, and may be too narrow.${advice}`);
  return { values, errors: errors.length > 0 ? errors : undefined };
}

/** Each unit's influence value is given a random sign (Kline and Santos 2012). */
function byMultipliers(
  { options }: Prepared,
  inference: Inference,
  { quantities, gradients, joint }: Reported,
): Replicates {
  const { bootstrap: replicates = 0, seed = 1, interval } = options;
  const random = new Random(seed);
  const shifts = zeros(quantities.length, replicates);
  const sumsOfSquares = new Float64Array(quantities.length);
  const signs = new Float64Array(replicates);
  let units = 0;
  const work = inference.unitsOf(gradients)((u, _, copies) => {
    // A unit that occurs several times has a sign for each.
    for (let b = 0; b < replicates; b++)
      signs[b] = 2 * (copies === 1 ? +(random.uniform() < 0.5) : random.binomial(copies, 0.5)) - copies;
    for (const [k, value] of u.entries()) {
      addScaled(shifts[k], value, signs);
      sumsOfSquares[k] += copies * value ** 2;
    }
    units += copies;
  });
  run(work, inference.problem.sample.table);
  const { values } = joint;
  // A ratio is moved on the log scale, so that it stays positive.
  const moved = (b: number, k: number): number =>
    quantities[k].isLogScale ? values[k] * Math.exp(shifts[k][b] / values[k]) : values[k] + shifts[k][b];
  const slope = (b: number, k: number): number => (quantities[k].isLogScale ? moved(b, k) / values[k] : 1);
  const errorOf = (b: number, k: number): number =>
    slope(b, k) * Math.sqrt(Math.max(0, sumsOfSquares[k] - shifts[k][b] ** 2 / units));
  return {
    values: tabulate(replicates, values.length, moved),
    errors: interval === "t" ? tabulate(replicates, values.length, errorOf) : undefined,
  };
}

export function replicatesOf(prepared: Prepared, inference: Inference, reported: Reported, warn: Warn): Replicates {
  return prepared.options.bootstrapType === "multiplier"
    ? byMultipliers(prepared, inference, reported)
    : byResampling(prepared, inference, reported, warn);
}
