// The names of what `contamination` reports.

export const ESTIMATORS = ["PL", "OWN", "ATE", "EW", "CW"] as const;
export type Estimator = (typeof ESTIMATORS)[number];

/** The estimators that are free of contamination. Each is also reported as its difference from PL. */
export const ALTERNATIVES = ["OWN", "ATE", "EW", "CW"] as const;

export type SampleName = "full" | "overlap";

/** What comes before the name of each of a sample's estimates and statistics. */
export const PREFIXES: Readonly<Record<SampleName, string>> = { full: "", overlap: "overlap: " };

/** As `overlap: PL[small]`. `kind` is an estimator, a difference such as `PL - OWN`, or `bias`. */
export function estimateName(sample: SampleName, kind: string, label: string): string {
  return `${PREFIXES[sample]}${kind}[${label}]`;
}

export function differenceKind(estimator: Estimator): string {
  return `PL - ${estimator}`;
}

/** The bias in arm k's PL that comes from arm j's effects. */
export function biasName(sample: SampleName, k: string, j: string): string {
  return estimateName(sample, "bias", `${k} from ${j}`);
}

/** The statistics of each sample, before its prefix. */
const STATISTICS = ["wald", "waldDf", "waldPValue", "lm", "lmDf", "lmPValue", "propensitySd"] as const;
export type Statistic = (typeof STATISTICS)[number];

export function statisticName(sample: SampleName, statistic: Statistic): string {
  return PREFIXES[sample] + statistic;
}

/** The name of every statistic that `contamination` may report of its own. */
export const OWN_STATISTICS: ReadonlySet<string> = new Set(
  Object.values(PREFIXES).flatMap((prefix) => STATISTICS.map((statistic) => prefix + statistic)),
);
