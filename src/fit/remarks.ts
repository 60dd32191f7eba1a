// What a fit has to say besides its estimates, gathered as it goes.
import { OptionError } from "../base/errors.ts";
import type { StatedCovariance } from "../model/diagnosis.ts";
import type { PlotSpec } from "../model/plots.ts";
import { describeTakenName, namesOfTest } from "../model/statistic-names.ts";
import type { TestResult } from "../variance/wald.ts";
import type { TestFault, TestOutcome } from "./joint.ts";

const FAULTS: Readonly<Record<TestFault, string>> = {
  "not identified": "an estimate in it is null",
  "no variance": "what it tests has no variance",
  contradictory: "one of its restrictions follows from the others but contradicts them",
  "digits lost": "rounding has lost its covariance",
  singular: "its covariance is singular or not positive, as when there are too few clusters",
  "no df": "its degrees of freedom cannot be found, as with very many restrictions, too few clusters, or no data",
};

/** The warning for a test that has no statistic or no p-value. */
export function describeFault(name: string, { fault, statistic }: TestOutcome): string[] {
  if (!fault) return [];
  return [`There is no ${statistic === null ? "" : "p-value for the "}test ${name}: ${FAULTS[fault]}.`];
}

/** A test as a caller gets it, where `df` is the result's own. */
export function testResultOf({ statistic, df, pValue, denominatorDf }: TestOutcome, ofResult?: number): TestResult {
  return { statistic, df, pValue, ...(denominatorDf !== undefined && denominatorDf !== ofResult && { denominatorDf }) };
}

/** A test as entries of a result's `statistics`. */
export function statisticsOf(name: string, test: TestResult): Record<string, number | null> {
  const names = namesOfTest(name);
  return Object.fromEntries(Object.entries(test).map(([field, value]) => [names[field as keyof TestResult], value]));
}

export class Remarks {
  readonly notes: string[] = [];
  readonly plots: (() => readonly PlotSpec[])[] = [];
  statedCovariance: StatedCovariance | undefined;
  readonly #warnings: Set<string>;
  /** Tests stay whole until the result's own degrees of freedom are known. */
  readonly #statistics = new Map<string, number | null | TestOutcome>();
  readonly #taken = new Set<string>();

  constructor(warnings: readonly string[]) {
    this.#warnings = new Set(warnings);
  }

  readonly warn = (message: string): void => {
    this.#warnings.add(message);
  };

  get warnings(): string[] {
    return [...this.#warnings];
  }

  #take(name: string, entries: readonly string[]): void {
    if (entries.some((entry) => this.#taken.has(entry))) throw new OptionError(describeTakenName(name));
    for (const entry of entries) this.#taken.add(entry);
  }

  addStatistic(name: string, value: number | null): void {
    this.#take(name, [name]);
    this.#statistics.set(name, value);
  }

  addTest(name: string, outcome: TestOutcome): void {
    this.#take(name, Object.values(namesOfTest(name)));
    this.#statistics.set(name, outcome);
  }

  /** As `addTest`, with a warning if the test has a fault. */
  addCheckedTest(name: string, outcome: TestOutcome): void {
    this.addTest(name, outcome);
    for (const warning of describeFault(name, outcome)) this.warn(warning);
  }

  statistics(df: number | undefined): Record<string, number | null> {
    const entries = [...this.#statistics].flatMap(([name, value]) =>
      value === null || typeof value === "number"
        ? [[name, value]]
        : Object.entries(statisticsOf(name, testResultOf(value, df))),
    );
    return Object.fromEntries(entries);
  }
}
