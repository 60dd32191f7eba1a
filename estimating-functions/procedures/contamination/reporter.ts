// How one sample's estimators are reported: their names, their differences from PL, and their plot.
import { label, labelled, name } from "../../support/syntax.ts";
import { ALTERNATIVES, biasName, differenceKind, ESTIMATORS, type Estimator, estimateName } from "./names.ts";
import type { Sample } from "./sample.ts";

/** The factors on the standard errors that put a sample's own count of clusters in place of the whole stack's. */
export interface ClusterFactors {
  readonly ofSample: number;
  /** For EW, that of each arm with the reference. */
  readonly ofPairs: readonly number[];
}

/** The statements that report a sample's estimates, in order. It `hasCommonWeights` if CW is defined there. */
export function reportOf(sample: Sample, { ofSample, ofPairs }: ClusterFactors, hasCommonWeights: boolean): string {
  const { arms, named } = sample;
  const PL = named("partially linear");
  const part = named("part");
  const values: Record<Estimator, string | undefined> = {
    PL,
    // With one arm, there is no other to contaminate it.
    OWN: arms.length > 1 ? `diag(${part})` : PL,
    ATE: named("average effect"),
    EW: named("one at a time"),
    CW: hasCommonWeights ? "betaCW" : undefined,
  };
  const scaled = (value: string, factors: readonly number[] = [ofSample]): string => {
    if (factors.some((factor) => factor !== factors[0]))
      return `inflated(${value}, ${labelled(arms, (_, k) => `${factors[k]}`)})`;
    return factors[0] === 1 ? value : `inflated(${value}, ${factors[0]})`;
  };
  const derive = (kind: string, value: string | undefined, factors?: readonly number[]): string[] =>
    value === undefined
      ? arms.map((arm) => `derive ${name(estimateName(sample.name, kind, arm))} = NULL`)
      : [`derive ${named(kind)} = ${scaled(value, factors)}`];

  const estimates = ESTIMATORS.flatMap((kind) => derive(kind, values[kind], kind === "EW" ? ofPairs : undefined));
  const differences = ALTERNATIVES.flatMap((kind) =>
    derive(differenceKind(kind), values[kind] && `${PL} - ${values[kind]}`),
  );
  const biases = arms.flatMap((k) =>
    arms
      .filter((j) => j !== k)
      .map((j) => `derive ${name(biasName(sample.name, k, j))} = ${scaled(`${part}[${label(k)}, ${label(j)}]`)}`),
  );
  const kinds = [...ESTIMATORS, ...ALTERNATIVES.map(differenceKind), ...(biases.length > 0 ? ["bias"] : [])];
  const ofClusters = [ofSample, ...ofPairs].some((factor) => factor !== 1)
    ? " The factors make G / (G - 1) count only the clusters that an estimator uses, in these data."
    : "";
  return [
    `# What is reported.${ofClusters}`,
    ...estimates,
    ...differences,
    ...biases,
    `select ${kinds.map(named).join(", ")}`,
  ].join("\n");
}

/** Adds the five estimators' intervals to the report, with a panel for each arm. */
export function plotEstimators({ m, name: sample, prefix, arms, reference }: Sample, outcome: string): void {
  const points = arms.flatMap((arm) =>
    ESTIMATORS.map((row) => ({ panel: `${arm} against ${reference}`, row, estimate: estimateName(sample, row, arm) })),
  );
  const title = `The five estimators, in the ${sample} sample`;
  const axis = `effect on ${outcome}`;
  m.diagnose(({ plot }) =>
    plot(() => [{ kind: "intervals", name: `${prefix}estimators`, title, label: axis, points }]),
  );
}
