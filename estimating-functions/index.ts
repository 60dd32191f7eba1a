export * from "./blocks.ts";
export { blocks } from "./catalogue.ts";
export type { GEstimationOptions } from "./causal/instruments.ts";
export type { IpwOptions, MsmOptions as MarginalStructuralOptions } from "./causal/means.ts";
export type {
  CensoringOptions as CensoringWeightsOptions,
  SensitivityOptions as SensitivityMeanOptions,
  WeightOptions as MissingWeightsOptions,
} from "./causal/missing.ts";
export { type ContaminationOptions, contamination } from "./contamination/contamination.ts";
export type { ByArm, StratumWeights } from "./contamination/decomposition.ts";
export {
  Contamination,
  type ContaminationEstimate,
  type SampleSummary as ContaminationSample,
} from "./contamination/result.ts";
export type { CurveOptions as DoseCurveOptions } from "./dose-response/curves.ts";
export { doseResponse } from "./dose-response/dose-response.ts";
export type { DoseResponseOptions } from "./dose-response/options.ts";
export type { RoganGladenOptions } from "./measurement/corrections.ts";
export type { MultinomialLogitOptions, MultinomialOptions, OrderedOptions } from "./regression/categorical.ts";
export type { FamilyOptions, LinkName } from "./regression/families.ts";
export type { BetaOptions as BetaRegressionOptions, GlmOptions, TobitOptions } from "./regression/glm.ts";
export type { GeeOptions } from "./regression/grouped.ts";
export type { AdditiveOptions, PenaltyOptions, SmoothPenaltyOptions } from "./regression/penalized.ts";
export type { LossOptions, SmoothingOptions } from "./regression/robust.ts";
export type { BlockOptions, RegressionOptions } from "./scope.ts";
export type { AftOptions } from "./survival/parametric.ts";
export type { PooledLogisticOptions } from "./survival/pooled-logistic.ts";
export {
  Balance,
  type BalanceTables,
  balance,
  type LevelSummary,
  type TargetBalance,
} from "./treatment-effects/balance.ts";
export type { ByName, CovariateBalance } from "./treatment-effects/covariates.ts";
export { effects } from "./treatment-effects/effects.ts";
export type { Tilt } from "./treatment-effects/equations.ts";
export { gps } from "./treatment-effects/gps.ts";
export type { BalanceOptions, EffectsOptions, GpsOptions, PropensityModel } from "./treatment-effects/options.ts";
