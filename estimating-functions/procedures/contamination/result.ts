import { type FitJson, type FitResult, OptionError, Result, type Section } from "../../../src/index.ts";
import type { ContaminationEstimate, Findings, SampleFindings, SampleSummary } from "./findings.ts";
import { type Statistic, statisticName } from "./names.ts";
import { sectionsSideBySide, sectionsWithIntervals } from "./text.ts";

function statisticsOf({ summary, tests, propensitySd }: SampleFindings): [string, number | null][] {
  const { wald, lm } = tests;
  const values: Record<Statistic, number | null> = {
    wald: wald.statistic,
    waldDf: wald.df,
    waldPValue: wald.pValue,
    lm: lm.statistic,
    lmDf: lm.df,
    lmPValue: lm.pValue,
    propensitySd,
  };
  const named = Object.entries(values).map(([name, value]): [string, number | null] => [
    statisticName(summary.name, name as Statistic),
    value,
  ]);
  if (lm.denominatorDf === undefined) return named;
  return [...named, [`${statisticName(summary.name, "lm")}DenominatorDf`, lm.denominatorDf]];
}

/** What `contamination` returns. */
export class Contamination extends Result {
  readonly estimates: readonly ContaminationEstimate[];
  readonly covariance: FitJson["covariance"];
  readonly statistics: FitJson["statistics"];
  readonly rows: FitJson["rows"];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  /** The full sample, and the overlap sample if it differs. */
  readonly samples: readonly SampleSummary[];
  /** The whole stack. Its `fitted("weights")` gives each row's own-effect and contamination weights. */
  readonly fit: FitResult;
  readonly #findings: Findings;

  /** @internal */
  constructor(fit: FitResult, findings: Findings) {
    super();
    this.estimates = findings.estimates;
    this.covariance = fit.covariance;
    this.statistics = { ...fit.statistics, ...Object.fromEntries(findings.samples.flatMap(statisticsOf)) };
    this.rows = fit.rows;
    this.warnings = [...fit.warnings, ...findings.warnings];
    this.notes = fit.notes;
    this.samples = findings.samples.map(({ summary }) => summary);
    this.fit = fit;
    this.#findings = findings;
  }

  /** The estimate of that name, such as `"PL - OWN[small]"`. */
  get(name: string): ContaminationEstimate {
    const found = this.estimates.find((estimate) => estimate.name === name);
    if (found) return found;
    throw new OptionError(`No estimate is named "${name}". The names are like "${this.estimates[0].name}".`);
  }

  toJSON(): FitJson & Pick<Contamination, "samples"> {
    const { estimates, statistics, warnings, samples } = this;
    return { ...this.fit.toJSON(), estimates, statistics, warnings, samples };
  }

  sections(): Section[] {
    const layout = this.#findings.showsIntervals ? sectionsWithIntervals : sectionsSideBySide;
    return layout(this.fit, this.#findings);
  }

  records(): Record<string, string | number | null | undefined>[] {
    return this.estimates.map((estimate) => ({ ...estimate }));
  }
}
