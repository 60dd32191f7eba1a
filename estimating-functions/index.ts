// The methods, in three folders:
//   blocks/      Formulas that a model calls, with a folder for each family. blocks/index.ts says how to read one.
//   procedures/  Whole analyses, from data to a result. In each, read equations.ts first: the other files check the
//                options, put the equations together, and present the result.
//   support/     What they share. It imports from neither of the others.
export * from "./blocks/index.ts";
export { blocks } from "./catalogue.ts";
export { contamination } from "./procedures/contamination/contamination.ts";
export type { ContaminationOptions } from "./procedures/contamination/options.ts";
export type { Contamination } from "./procedures/contamination/result.ts";
export { doseResponse } from "./procedures/dose-response/dose-response.ts";
export type { DoseResponseOptions } from "./procedures/dose-response/options.ts";
export { balance } from "./procedures/treatment-effects/balance.ts";
export type { Balance } from "./procedures/treatment-effects/balance-result.ts";
export { effects } from "./procedures/treatment-effects/effects.ts";
export { gps } from "./procedures/treatment-effects/gps.ts";
export type { BalanceOptions, EffectsOptions, GpsOptions } from "./procedures/treatment-effects/options.ts";
export { type BlockOptions, type BlockScope, openBlock, type RegressionOptions } from "./support/scope.ts";
