// Replicates of the reported estimates, by resampling and refitting or by multipliers on their influence values.
import { allFinite, memo, range } from "../base/arrays.ts";
import { OptionError, SolveError } from "../base/errors.ts";
import { addScaled, type Matrix, multiply, rootDiagonal, tabulate, zeros } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { count, list } from "../base/words.ts";
import { Slabs } from "../data/store.ts";
import { rowValues } from "../runtime/probe.ts";
import { run, runners } from "../runtime/work.ts";
import { rootsOf } from "../solve/collinear.ts";
import { freedomsOf } from "../solve/deficiency.ts";
import type { Grouping } from "../solve/dependence.ts";
import { hasKnown } from "../solve/known.ts";
import { layoutOf } from "../solve/layout.ts";
import { userParameters } from "../solve/rebase.ts";
import { solve } from "../solve/solve.ts";
import { mul } from "../tensor/arithmetic.ts";
import { linearize } from "./delta.ts";
import type { Findings } from "./findings.ts";
import type { FitOptions } from "./options.ts";
import { carried, estimable } from "./reported.ts";
import { projectedUnits, varianceOf } from "./variance.ts";

export interface Replicates {
  /** A row for each replicate that succeeded, and a column for each estimate. */
  readonly values: Matrix;
  /** For bootstrap-t intervals, each one's own standard error. */
  readonly errors?: Matrix;
}

const COUNTS = "\0resample";
const CAUSES: Readonly<Record<SolveError["reason"], string>> = {
  diverges: "ran off to infinity",
  "not-identified": "left an estimate not identified",
  "no-root": "had no root",
  "not-finite": "were not finite",
  "not-an-optimum": "had no optimum",
  jump: "had a jump",
};

/** How often each item comes up in so many draws with replacement, where an item is as likely as its size. */
function multinomial(random: Random, draws: number, sizes: ArrayLike<number>, total: number): Float64Array {
  const counts = new Float64Array(sizes.length);
  if (total === sizes.length) for (let k = 0; k < draws; k++) counts[Math.floor(random.uniform() * total)]++;
  else {
    for (let k = 0, [left, mass] = [draws, total]; left > 0; mass -= sizes[k++]) {
      counts[k] = random.binomial(left, Math.min(1, sizes[k] / mass));
      left -= counts[k];
    }
  }
  return counts;
}

/** A function that draws what multiplies each row's weight, and with one way of clustering each cluster's count. */
function resampler({ problem }: Findings): (random: Random) => [rows: Float64Array, clusters?: Float64Array] {
  const { clusters, strata } = problem.dependence;
  const frequencies = rowValues([problem.frequency], new Float64Array(0), problem.table)[0];
  const sizesOf = (way: Grouping | undefined): Float64Array =>
    way ? new Float64Array(way.count).fill(1) : frequencies;
  const members: number[][] = range(strata?.count ?? 0).map(() => []);
  for (const [unit, stratum] of strata?.ofUnit.entries() ?? []) members[stratum].push(unit);
  const draw = (random: Random, way: Grouping | undefined): Float64Array => {
    const sizes = sizesOf(way);
    if (!strata)
      return multinomial(random, way?.count ?? problem.n, sizes, way?.count ?? problem.n).map(
        (drawn, k) => drawn / sizes[k],
      );
    // Rao and Wu (1988): one unit fewer than the stratum has, scaled up.
    const factors = new Float64Array(sizes.length);
    for (const [stratum, units] of members.entries()) {
      const n = strata.sizes[stratum];
      const drawn = multinomial(
        random,
        n - 1,
        units.map((unit) => sizes[unit]),
        n,
      );
      for (const [k, unit] of units.entries()) factors[unit] = (drawn[k] * n) / (n - 1) / sizes[unit];
    }
    return factors;
  };
  return (random) => {
    if (clusters.length === 0) return [draw(random, undefined)];
    // With several ways, each is resampled on its own and a row's counts are multiplied (Owen 2007).
    const counts = clusters.map((way) => draw(random, way));
    const rows = frequencies.map((_, row) =>
      clusters.reduce((product, { ids }, k) => product * counts[k][ids[row]], 1),
    );
    return [rows, clusters.length === 1 && !strata ? counts[0] : undefined];
  };
}

/** Each resample is a column of weights on the one plan, and its search starts from the estimate. */
function byResampling(
  findings: Findings,
  replicates: number,
  seed: number,
  isStudentised: boolean,
  warn: (message: string) => void,
): Replicates {
  const { solved, reported } = findings;
  const { problem: whole, solution } = solved;
  if (hasKnown(rootsOf(whole.equations)))
    throw new OptionError(
      "Resampling does not apply where some terms are taken as known, since a refit would estimate them afresh. Use the multiplier bootstrap.",
    );
  const factor = whole.builder.frame.leaves.column(COUNTS);
  const resampled = {
    ...whole,
    isRefit: true,
    start: solution.theta,
    weight: mul(whole.weight, factor),
    frequency: mul(whole.frequency, factor),
  };
  const defined = range(reported.names.length).filter((k) => !Number.isNaN(reported.values[k]));
  const functions = defined.map((k) => reported.functions[k]);
  const spread = (found: ArrayLike<number>): Float64Array => {
    const all = new Float64Array(reported.names.length).fill(Number.NaN);
    for (const [j, k] of defined.entries()) all[k] = found[j];
    return all;
  };
  const [draw, values, errors, failures] = [resampler(findings), [] as Matrix, [] as Matrix, new Map<string, number>()];
  const runner = runners.get(whole.table.store);
  for (let b = 0; b < replicates; b++) {
    const [counts, clusterCopies] = draw(new Random(seed, b));
    const table = whole.table.with({ [COUNTS]: { chunks: Slabs.of(counts) } });
    const problem = { ...resampled, table, clusterCopies };
    runner?.task?.("Bootstrap", b / replicates);
    try {
      const root = run(
        solve(problem, () => {}),
        table,
      );
      const theta = userParameters(solved, root.theta);
      const found = linearize(findings.problem, functions, theta);
      const freedoms = problem.isDeficient ? run(freedomsOf(problem, layoutOf(problem).whole, root), table) : [];
      if (estimable({ ...findings, solution: { ...findings.solution, theta }, freedoms }, functions).includes(false))
        throw new SolveError("not-identified", "");
      if (isStudentised) {
        const { squares } = run(
          varianceOf({ problem, solution: root }, "none", () => {}),
          table,
        );
        const own = rootDiagonal(multiply(carried(findings, found.gradients), root.inverse), squares);
        if (!allFinite(own)) throw new SolveError("not-finite", "");
        errors.push(spread(own));
      }
      values.push(spread(found.values));
    } catch (error) {
      if (!(error instanceof SolveError)) throw error;
      failures.set(CAUSES[error.reason], memo(failures, CAUSES[error.reason], () => 0) + 1);
    }
  }
  runner?.task?.("Bootstrap", 1);
  const failed = `${replicates - values.length} of ${count(replicates, "bootstrap refit")} failed: ${list([...failures].map(([cause, times]) => `${times} ${cause}`))}.`;
  if (values.length < replicates / 2)
    throw new SolveError(
      "no-root",
      `${failed} The rest would mislead. Merge rare levels, or use the multiplier bootstrap.`,
    );
  if (failures.size > 0)
    warn(`${failed} The intervals rest on the others, and may be too narrow. The multiplier bootstrap needs no refit.`);
  return { values, errors: isStudentised ? errors : undefined };
}

/** Each unit's influence value is given a random sign (Kline and Santos 2012). */
function byMultipliers(findings: Findings, replicates: number, seed: number, isStudentised: boolean): Replicates {
  const { solved, reported, variance } = findings;
  const map = multiply(carried(findings, reported.gradients), solved.solution.inverse);
  const [random, shifts, squares] = [new Random(seed), zeros(map.length, replicates), new Float64Array(map.length)];
  const signs = new Float64Array(replicates);
  let units = 0;
  const work = projectedUnits(
    solved,
    variance.correction,
    map,
  )((u, _, copies) => {
    for (let b = 0; b < replicates; b++)
      signs[b] = 2 * (copies === 1 ? +(random.uniform() < 0.5) : random.binomial(copies, 0.5)) - copies;
    for (const [k, value] of u.entries()) {
      addScaled(shifts[k], value, signs);
      squares[k] += copies * value ** 2;
    }
    units += copies;
  });
  run(work, solved.problem.table);
  // A ratio is moved on the log scale, so that it stays positive.
  const moved = (b: number, k: number): number =>
    reported.onLogScale.has(reported.names[k])
      ? reported.values[k] * Math.exp(shifts[k][b] / reported.values[k])
      : reported.values[k] + shifts[k][b];
  const slope = (b: number, k: number): number =>
    reported.onLogScale.has(reported.names[k]) ? moved(b, k) / reported.values[k] : 1;
  const errorOf = (b: number, k: number): number =>
    slope(b, k) * Math.sqrt(Math.max(0, squares[k] - shifts[k][b] ** 2 / units));
  return {
    values: tabulate(replicates, map.length, moved),
    errors: isStudentised ? tabulate(replicates, map.length, errorOf) : undefined,
  };
}

export function replicatesOf(
  findings: Findings,
  { bootstrap = 0, bootstrapType, interval, seed = 1 }: FitOptions,
  warn: (message: string) => void,
): Replicates {
  if (findings.problem.dependence.clusters.length > 1 && (bootstrapType === "multiplier" || interval === "t"))
    throw new OptionError(
      "With several ways of clustering, the bootstrap is by resampling and with percentile intervals.",
    );
  return (bootstrapType === "multiplier" ? byMultipliers : byResampling)(
    findings,
    bootstrap,
    seed,
    interval === "t",
    warn,
  );
}
