// `balance`: how alike the levels' covariates are, before and after weighting (Li and Li 2019).

import type { Data, Diagnosis, ModelBuilder, Tensor } from "../../../src/index.ts";
import { byName } from "../../support/by-name.ts";
import { INTERCEPT } from "../../support/design.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { Balance } from "./balance-result.ts";
import type { BalanceTables, LevelSummary, TargetBalance } from "./balance-tables.ts";
import { covariateSummaries } from "./covariates.ts";
import { explainFailure } from "./failure.ts";
import { declareGaps, definedTargets } from "./gaps.ts";
import type { BalanceOptions } from "./options.ts";
import { openFile } from "./own-functions.ts";
import { declarePropensity } from "./propensity.ts";
import { settleBalance, type WeightingSettings } from "./settings.ts";
import { fitInStages } from "./stages.ts";
import { declareTargets, describePopulation, treatedLevels } from "./targets.ts";
import { declareTreatment } from "./treatment.ts";

/** The least and greatest of each propensity, in the rows where `isGiven` is 1. */
function propensityRanges({ summarize }: Diagnosis, e: Tensor, isGiven: Tensor): LevelSummary["propensityRanges"] {
  // The other rows are set to the end that cannot win.
  const least = summarize(e.where(isGiven, 1)).min;
  const greatest = summarize(e.where(isGiven, 0)).max;
  return byName(e.labels(), (t) => [least[t], greatest[t]] as const);
}

/** Declares the propensity model and the weights. Returns the function that makes the tables once they are fitted. */
function declareBalance(
  file: ModelFile,
  settings: WeightingSettings & { readonly covariates: string },
): (diagnosis: Diagnosis) => BalanceTables {
  const { m } = file;
  const D = declareTreatment(file, settings);
  const levels = D.labels();
  const defined = definedTargets(file, settings, treatedLevels(m, D, settings));
  const gaps = declareGaps(file, settings, defined);
  explainFailure(file, settings, { gaps });
  const propensity = declarePropensity(file, settings, { gaps });
  const X = m.design(settings.covariates);
  m.require(X);
  // Given propensities bring no parameter, and a model needs one.
  m.equation(D.sub(m.param("share", D)));
  const wanted = defined.map((treated) => ({ treated, levels }));
  const targets = declareTargets(file, settings, wanted, { propensity, isWeighted: true, X }).map(
    ({ treated, values: { g, W } }) => ({ treated, g, W: W as Tensor }),
  );

  return (diagnosis) => {
    const summaries = covariateSummaries(m, diagnosis, D, X, samplingWeight(m, settings));
    const summarizeLevel = (level: string, t: number): LevelSummary => ({
      level,
      rows: summaries.rows[t],
      propensityRanges: propensity.e ? propensityRanges(diagnosis, propensity.e, D.at(level)) : null,
    });
    const summarizeTarget = ({ treated, g, W }: (typeof targets)[number]): TargetBalance => {
      // A tilt is itself a weighting, so before weighting the population is the whole sample.
      const before = summaries.before(treated === undefined ? m.constant(1) : g);
      const after = summaries.after(W, g);
      const sizesBefore = summaries.effectiveSizes(D);
      const sizesAfter = summaries.effectiveSizes(W);
      const covariates = X.labels().map((name, j) => ({ name, before: before[j], after: after[j] }));
      return {
        population: describePopulation(settings, treated),
        treated: treated ?? null,
        effectiveSizes: byName(levels, (t) => ({ before: sizesBefore[t], after: sizesAfter[t] })),
        covariates: covariates.filter(({ name }) => name !== INTERCEPT),
      };
    };
    return { levels: levels.map(summarizeLevel), targets: targets.map(summarizeTarget) };
  };
}

/** Compares the covariates across a treatment's levels, before and after the weighting that `effects` would use. */
export function balance(data: Data, options: BalanceOptions): Balance {
  const [settings, fitOptions] = settleBalance(options);
  let tables: BalanceTables = { levels: [], targets: [] };
  const declare = (m: ModelBuilder): ModelFile => {
    const file = openFile(m, settings);
    const tabulate = declareBalance(file, settings);
    m.diagnose((diagnosis) => {
      if (!diagnosis.failure) tables = tabulate(diagnosis);
    });
    file.refusal = "The fit behind balance has no estimates to print. Print the model of effects for its weights.";
    return file;
  };
  const result = fitInStages(data, settings, fitOptions, {
    declare,
    otherData: (m) => [m.design(settings.covariates)],
  });
  return new Balance(tables, result);
}
