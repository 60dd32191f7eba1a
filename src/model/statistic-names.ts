// The names under which tests and other figures stand in a result's `statistics`.

/** The statistics that make up one test. */
export interface TestNames {
  readonly statistic: string;
  readonly df: string;
  readonly pValue: string;
  /** The second degrees of freedom of an F test, which are given if they are not the result's `df`. */
  readonly denominatorDf: string;
}

/** `wald`, `waldDf` and `waldPValue`; or for Hansen's test `J`, `jDf` and `jPValue`. */
export function namesOfTest(name: string): TestNames {
  const stem = name === "J" ? "j" : name;
  return { statistic: name, df: `${stem}Df`, pValue: `${stem}PValue`, denominatorDf: `${stem}DenominatorDf` };
}

const BUILT_IN: ReadonlySet<string> = new Set([
  ...Object.values(namesOfTest("J")),
  ...Object.values(namesOfTest("score")),
  ...["df", "lags", "supT", "replicates", "failedReplicates"],
]);

/** Whether a test of this name would take the place of a statistic that the engine reports. */
export function isBuiltInStatistic(name: string): boolean {
  return Object.values(namesOfTest(name)).some((own) => BUILT_IN.has(own));
}

export function describeTakenName(name: string): string {
  return `The name ${name} is that of another of the result's statistics. Choose a different name.`;
}
