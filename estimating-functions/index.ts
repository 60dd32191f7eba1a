export { type ContaminationOptions, contamination } from "./contamination/contamination.ts";
export type { Contamination } from "./contamination/result.ts";
export { multinomialLogit, multinomialProbit, orderedLogit, orderedProbit } from "./regression/equations.ts";
export type { Balance } from "./treatment-effects/balance.ts";
export { balance } from "./treatment-effects/balance.ts";
export { effects } from "./treatment-effects/effects.ts";
export { gps } from "./treatment-effects/gps.ts";
export type { BalanceOptions, EffectsOptions, GpsOptions } from "./treatment-effects/options.ts";
