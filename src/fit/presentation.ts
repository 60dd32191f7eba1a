// From a fitted model to what is shown: the bootstrap, the tests that the options ask for, and the intervals.

import { OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { count } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Declaration } from "../model/declaration.ts";
import type { PlotSpec } from "../model/plots.ts";
import { replicatesOf } from "./bootstrap.ts";
import type { Degrees } from "./degrees.ts";
import { positionsOf } from "./estimate-set.ts";
import type { Inference } from "./inference.ts";
import { type Estimate, estimatesOf, type Presentation, type Replicates } from "./intervals.ts";
import { fillCross } from "./joint.ts";
import { DEFAULT_LEVEL } from "./options.ts";
import type { Prepared } from "./prepare.ts";
import type { Remarks } from "./remarks.ts";
import { type Reported, subsetOf } from "./reported.ts";
import { testEstimates } from "./restrictions.ts";
import type { Root } from "./roots.ts";
import { withStatedCovariance } from "./stated-covariance.ts";
import { supT } from "./sup-t.ts";

export interface Fitted {
  readonly prepared: Prepared;
  readonly inference: Inference;
  readonly reported: Reported;
  readonly roots: readonly Root[] | undefined;
  readonly remarks: Remarks;
}

/** All that a result holds. */
export interface Outcome extends Pick<Fitted, "inference" | "reported" | "roots"> {
  readonly builder: ModelBuilder;
  readonly declaration: Declaration;
  readonly presentation: Presentation;
  readonly estimates: readonly Estimate[];
  readonly statistics: Readonly<Record<string, number | null>>;
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  readonly plots: readonly (() => readonly PlotSpec[])[];
  /** The rows used and the kind of variance, in words. */
  readonly summary: string;
  readonly isBootstrapped: boolean;
}

/** `resampling` describes the bootstrap, if its covariance takes the place of the sandwich. */
function describeVariance(
  { goal, circumstances, problem }: Prepared,
  { correction }: Inference,
  resampling = "sandwich",
): string {
  const { clusters, strata, serial } = problem.sample.dependence;
  const ways = clusters.map(({ name, count: size }) => `${name} (${count(size, "cluster")})`);
  const { name: weights } = problem.sample.weights;
  return [
    goal.kind === "gmm" && `${goal.method} GMM`,
    correction === "none" ? resampling : `${resampling} (${correction})`,
    ways.length > 0 && `clustered by ${ways.join(" and ")}`,
    strata && `within ${count(strata.count, "stratum", "strata")} of ${strata.name}`,
    serial && `Newey and West's with ${count(serial.lags, "lag")} ${serial.description}`,
    circumstances.hasKnown && "with some terms taken as known",
    weights !== undefined && `with sampling weights ${weights}`,
  ]
    .filter(Boolean)
    .join(", ");
}

function describeRows({ problem }: Prepared): string {
  const { rows, n } = problem.sample;
  return [
    `${count(rows.used, "row")} used`,
    n !== rows.used && `standing for ${count(n, "observation")}`,
    rows.dropped > 0 && `${count(rows.dropped, "row")} dropped`,
    rows.outsideSubset !== undefined && `${count(rows.outsideSubset, "row")} outside the subset`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** The one figure that stands for the estimates' degrees of freedom: those of all together, or of Satterthwaite's the least. */
function overallDf(degrees: Degrees): number | undefined {
  const each = degrees.arePerEstimate ? degrees.each() : [degrees.together()?.df];
  if (!degrees.arePerEstimate && degrees.together() === undefined) return undefined;
  const defined = each.filter((df) => typeof df === "number");
  return defined.length > 0
    ? Math.max(
        1,
        defined.reduce((a, b) => Math.min(a, b)),
      )
    : 1;
}

function withColumns({ values, errors }: Replicates, kept: readonly number[]): Replicates {
  const pick = (all: readonly Float64Array[]): Float64Array[] =>
    all.map((row) => Float64Array.from(kept, (k) => row[k]));
  return { values: pick(values), errors: errors && pick(errors) };
}

export function present(fitted: Fitted): Outcome {
  const { prepared, inference, roots, remarks } = fitted;
  const {
    level = DEFAULT_LEVEL,
    bootstrap,
    bootstrapType,
    select,
    tests,
    exponentiate,
    simultaneous,
    seed = 1,
    df: rule,
  } = prepared.options;
  const stated = remarks.statedCovariance;
  let reported = stated ? withStatedCovariance(fitted.reported, stated, prepared.options) : fitted.reported;
  let replicates = bootstrap === undefined ? undefined : replicatesOf(prepared, inference, reported, remarks.warn);
  let resampling: string | undefined;
  if (bootstrap && replicates) {
    const many = count(replicates.values.length, bootstrapType === "multiplier" ? "multiplier replicate" : "resample");
    if (replicates.errors) remarks.notes.push(`Intervals and p-values are bootstrap-t, from ${many}.`);
    else {
      const joint = reported.joint.withReplicates(replicates.values);
      // Resamples say no more than the sandwich does of an estimate that is at a bound.
      for (const [k, { value }] of reported.quantities.entries())
        if (inference.restsOnBound(value) && Number.isNaN(reported.joint.covariance[k][k]))
          fillCross(joint.covariance, k, Number.NaN);
      reported = { ...reported, joint };
      resampling = `bootstrap with ${many} and percentile intervals`;
    }
    remarks.addStatistic("replicates", bootstrap);
    remarks.addStatistic("failedReplicates", bootstrap - replicates.values.length);
  }
  for (const [name, make] of Object.entries(tests ?? {}))
    remarks.addCheckedTest(name, testEstimates(reported, name, make));
  if (select && tests) {
    const kept = positionsOf(reported.quantities, select);
    reported = subsetOf(reported, kept);
    replicates = replicates && withColumns(replicates, kept);
  }
  if (exponentiate) {
    const ratio = reported.quantities.find(({ isLogScale }) => isLogScale);
    if (ratio) throw new OptionError(`${optionName("exponentiate")} does not apply: ${ratio.name} is a ratio already.`);
    remarks.notes.push("Estimates and intervals are exponentiated, and tests are of the values before that.");
  }
  if (rule === "satterthwaite")
    remarks.notes.push(
      "Each estimate has its own degrees of freedom, by Satterthwaite's rule. df is the least of them.",
    );
  const df = overallDf(reported.joint.degrees);
  if (df !== undefined) remarks.addStatistic("df", df);
  const presentation = { level, df, isExponentiated: exponentiate };
  const critical = simultaneous ? supT(reported, level, replicates, seed) : undefined;
  if (critical !== undefined) remarks.addStatistic("supT", critical);
  return {
    builder: prepared.builder,
    declaration: prepared.declaration,
    inference,
    reported,
    roots,
    presentation,
    estimates: estimatesOf(reported, presentation, replicates, critical),
    statistics: remarks.statistics(df),
    warnings: remarks.warnings,
    notes: remarks.notes,
    plots: remarks.plots,
    summary: `${describeRows(prepared)}. Variance: ${stated?.title ?? describeVariance(prepared, inference, resampling)}.`,
    isBootstrapped: bootstrap !== undefined,
  };
}
