// The methods, in three folders:
//   blocks/      Formulas that a model calls, with a folder for each family. blocks/index.ts says how to read one.
//   procedures/  Whole analyses, from data to a result. In each, read equations.ts first: the other files check the
//                options, put the equations together, and present the result.
//   support/     What they share. It imports from neither of the others.

export type { AreaUnderCurveOptions } from "./blocks/basic/area-under-curve.ts";
export type { GEstimationOptions } from "./blocks/causal/g-estimation.ts";
export type { IpwOptions, MsmOptions as MarginalStructuralOptions } from "./blocks/causal/means.ts";
export type {
  CensoringOptions as CensoringWeightsOptions,
  SensitivityOptions as SensitivityMeanOptions,
  WeightOptions as MissingWeightsOptions,
} from "./blocks/causal/missing.ts";
export type { CurveOptions as DoseCurveOptions } from "./blocks/dose-response/curves.ts";
export * from "./blocks/index.ts";
export type { RoganGladenOptions } from "./blocks/measurement/corrections.ts";
export type { AdditiveOptions } from "./blocks/regression/additive.ts";
export type { BetaOptions as BetaRegressionOptions } from "./blocks/regression/beta.ts";
export type { FamilyName, FamilyOptions } from "./blocks/regression/families.ts";
export type { GeeOptions } from "./blocks/regression/gee.ts";
export type { GlmOptions } from "./blocks/regression/glm.ts";
export type { LinkName } from "./blocks/regression/links.ts";
export type { MixedOptions } from "./blocks/regression/mixed.ts";
export type { MultinomialLogitOptions, MultinomialOptions } from "./blocks/regression/multinomial.ts";
export type { OrderedOptions } from "./blocks/regression/ordered.ts";
export type { PenaltyOptions, SmoothPenaltyOptions } from "./blocks/regression/penalized.ts";
export type { SmoothingOptions } from "./blocks/regression/quantile.ts";
export type { LossOptions } from "./blocks/regression/robust.ts";
export type { TobitOptions } from "./blocks/regression/tobit.ts";
export type { CoxOptions } from "./blocks/survival/cox.ts";
export type { AftOptions } from "./blocks/survival/parametric.ts";
export type { PooledLogisticOptions } from "./blocks/survival/pooled-logistic.ts";
export type { CumulativeIncidenceOptions } from "./blocks/survival/product-limit.ts";
export type { RiskSetOptions } from "./blocks/survival/risk-sets.ts";
export { blocks } from "./catalogue.ts";
export { contamination } from "./procedures/contamination/contamination.ts";
export type { StratumWeights } from "./procedures/contamination/decomposition.ts";
export type {
  ContaminationEstimate,
  SampleSummary as ContaminationSample,
} from "./procedures/contamination/findings.ts";
export type { ContaminationOptions } from "./procedures/contamination/options.ts";
export { Contamination } from "./procedures/contamination/result.ts";
export { doseResponse } from "./procedures/dose-response/dose-response.ts";
export type { DoseResponseOptions } from "./procedures/dose-response/options.ts";
export { balance } from "./procedures/treatment-effects/balance.ts";
export { Balance } from "./procedures/treatment-effects/balance-result.ts";
export type { BalanceTables, LevelSummary, TargetBalance } from "./procedures/treatment-effects/balance-tables.ts";
export type { CovariateBalance } from "./procedures/treatment-effects/covariates.ts";
export { effects } from "./procedures/treatment-effects/effects.ts";
export { gps } from "./procedures/treatment-effects/gps.ts";
export type {
  BalanceOptions,
  EffectsOptions,
  GpsOptions,
  PropensityModel,
  Tilt,
} from "./procedures/treatment-effects/options.ts";
export type { ByName } from "./support/by-name.ts";
export { type PrintModelOptions, printModel } from "./support/print-model.ts";
export {
  type BlockOptions,
  type BlockParameterOptions,
  type BlockScope,
  openBlock,
  type RegressionOptions,
} from "./support/scope.ts";
