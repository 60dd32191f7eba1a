export { multinomialLogit } from "./regression/equations.ts";
export { effects } from "./treatment-effects/effects.ts";
export type { EffectsOptions } from "./treatment-effects/options.ts";
