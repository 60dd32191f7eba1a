// The two ways that a result is printed. Both have each sample's weights, if they were asked for, and its tests.
import { type FitResult, loadResult, type Section, type TestResult } from "../../../src/index.ts";
import type { ContaminationEstimate, Findings, SampleFindings, SampleSummary } from "./findings.ts";
import { ALTERNATIVES, biasName, differenceKind, ESTIMATORS, estimateName, OWN_STATISTICS } from "./names.ts";

/** Prints a figure in the outcome's units. What is not identified is null, and a cell that stays empty is undefined. */
type Show = (value: number | null | undefined) => string;

/** With more decimals than this, or as many zeros before the point, figures take an exponent. */
const MOST_DECIMALS = 8;
const SMALLEST_P = 1e-4;

/** One number of decimals for all, at which the median standard error has three digits. */
function formatterFor({ plStdErrors }: SampleFindings): Show {
  const errors = plStdErrors.flatMap((error) => error || []).sort((a, b) => a - b);
  const median = errors[Math.floor(errors.length / 2)] ?? 1;
  const decimals = 2 - Math.floor(Math.log10(median));
  return (value) => {
    if (value === undefined) return "";
    if (value === null) return "-";
    const text = Math.abs(decimals) > MOST_DECIMALS ? value.toExponential(3) : value.toFixed(Math.max(0, decimals));
    return Number(text) === 0 ? text.replace("-", "") : text;
  };
}

function titleOf({ name, rows, controls }: SampleSummary): string {
  const size = `${rows.toLocaleString("en")} rows, ${controls} ${controls === 1 ? "control" : "controls"}`;
  return `${name === "full" ? "Full" : "Overlap"} sample (${size})`;
}

function weightsSection(sample: SampleFindings, arms: readonly string[]): Section {
  const { by, strata } = sample.summary;
  const show = formatterFor(sample);
  // A column for the weight in PL[k] on arm j's effect, with each arm's own weight first
  const pairs = arms.flatMap((k) => [k, ...arms.filter((j) => j !== k)].map((j) => ({ k, j })));
  const rows = [
    ["", "", ...arms.map(() => "effect of"), ...pairs.map(({ k }) => `in PL[${k}]:`)],
    [String(by), "share", ...arms, ...pairs.map(({ k, j }) => (k === j ? "own" : `on ${j}`))],
    ...strata.map(({ stratum, share, effects, weights }) => [
      stratum,
      share.toFixed(3),
      ...arms.map((arm) => show(effects[arm])),
      ...pairs.map(({ k, j }) => weights[k][j]?.toFixed(3) ?? "-"),
    ]),
  ];
  return { title: "Weights on each arm's effect", rows, heads: 2 };
}

function testRow(title: string, { statistic, df, pValue, denominatorDf }: TestResult): string[] {
  if (statistic === null || pValue === null) return [title, "-", "", ""];
  const p = pValue < SMALLEST_P ? `<${SMALLEST_P}` : pValue.toFixed(4);
  const degrees = denominatorDf === undefined ? df : `${df} and ${Number(denominatorDf.toFixed(1))}`;
  return [title, statistic.toFixed(1), `on ${degrees} df`, `p ${p}`];
}

function testsSection({ tests, propensitySd }: SampleFindings): Section {
  const rows = [
    testRow("Wald test", tests.wald),
    testRow("LM test", tests.lm),
    ["Largest s.d.", propensitySd?.toFixed(3) ?? "-", "", ""],
  ];
  return { title: "Variation in the propensity scores", rows, heads: 0 };
}

function weightsAndTests(sample: SampleFindings, { levels, showsStrata }: Findings): Section[] {
  return showsStrata ? [weightsSection(sample, levels.slice(1)), testsSection(sample)] : [testsSection(sample)];
}

/** A sample's estimators, their differences from PL, and with over two arms the sources of the bias. */
function comparisonSections(sample: SampleFindings, { levels, estimates }: Findings): Section[] {
  const [reference, ...arms] = levels;
  const { name } = sample.summary;
  const show = formatterFor(sample);
  const named = new Map(estimates.map((estimate) => [estimate.name, estimate]));
  /** A table with a column for each head, and for each arm a row of estimates with their standard errors under it. */
  const table = (heads: readonly string[], nameOf: (head: string, arm: string) => string): string[][] => {
    const rows = [["", ...heads]];
    for (const arm of arms) {
      const cells: (ContaminationEstimate | undefined)[] = heads.map((head) => named.get(nameOf(head, arm)));
      rows.push([arm, ...cells.map((cell) => show(cell?.estimate))]);
      rows.push(["  s.e.", ...cells.map((cell) => show(cell?.stdError))]);
      if (cells.some((cell) => cell?.oracleStdError !== undefined))
        rows.push(["  oracle s.e.", ...cells.map((cell) => show(cell?.oracleStdError))]);
    }
    return rows;
  };
  const ofKind = (kind: string, arm: string): string => estimateName(name, kind, arm);
  const sections = [
    { title: `${titleOf(sample.summary)}: effects against ${reference}`, rows: table(ESTIMATORS, ofKind) },
    {
      title: "Differences from PL; the first is the contamination bias",
      rows: table(ALTERNATIVES.map(differenceKind), ofKind),
    },
  ];
  // With two arms, the bias from the other is the whole of PL - OWN.
  if (arms.length > 2)
    sections.push({
      title: "The bias that comes from each other arm's effects",
      rows: table(arms, (source, arm) => biasName(name, arm, source)),
    });
  return sections;
}

/** The estimators side by side, sample by sample. */
export function sectionsSideBySide(fit: FitResult, findings: Findings): Section[] {
  const samples = findings.samples.flatMap((sample) => [
    ...comparisonSections(sample, findings),
    ...weightsAndTests(sample, findings),
  ]);
  const lines = [fit.summary];
  if (findings.estimates.some(({ estimate }) => estimate === null)) lines.push("A dash marks what is not identified.");
  return [...samples, { lines: [...lines, ...fit.notes] }];
}

/** The estimates as any fit prints them, then each sample's weights and tests, and then the fit's other statistics. */
export function sectionsWithIntervals(fit: FitResult, findings: Findings): Section[] {
  const others = Object.entries(fit.statistics).filter(([name]) => !OWN_STATISTICS.has(name));
  const [estimates, ...closing] = loadResult({ ...fit.toJSON(), statistics: Object.fromEntries(others) }).sections();
  const samples = findings.samples.flatMap((sample) => [
    { title: titleOf(sample.summary) },
    ...weightsAndTests(sample, findings),
  ]);
  return [estimates, ...samples, ...closing];
}
