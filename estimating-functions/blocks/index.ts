// Every block. Each takes the builder, its values, and options, declares parameters and equations, and returns fitted values.
//
// A block checks its arguments first, and then states its formula for one row. `scope.param` declares a parameter,
// `scope.equation` a value that sums to zero over the rows, and `scope.maximize` one whose sum is to be largest. In
// `expression("y - mu", { y, mu })` the formula is in quotes, and the braces only list the values that it uses.

export { areaUnderCurve } from "./basic/area-under-curve.ts";
export { metaAnalysis, metaRegression } from "./basic/meta-analysis.ts";
export {
  covarianceOf,
  geometricMean,
  meanOf,
  positiveMeanDeviation,
  quantile,
  ratioOf,
  robustMean,
  varianceOf,
} from "./basic/summaries.ts";
export { gEstimation } from "./causal/g-estimation.ts";
export { instrumental, twoStage } from "./causal/instruments.ts";
export { aipw, gFormula, ipw, marginalStructural } from "./causal/means.ts";
export { censoringWeights, missingWeights, sensitivityMean } from "./causal/missing.ts";
export { effectiveDose, emax, logLogistic } from "./dose-response/curves.ts";
export { regressionCalibration, roganGladen } from "./measurement/corrections.ts";
export { additive } from "./regression/additive.ts";
export { betaRegression } from "./regression/beta.ts";
export { conditionalLogit } from "./regression/conditional-logit.ts";
export { fixedEffects } from "./regression/fixed-effects.ts";
export { gee } from "./regression/gee.ts";
export { glm, linear, logistic, poisson } from "./regression/glm.ts";
export { mixed } from "./regression/mixed.ts";
export { multinomialLogit, multinomialProbit } from "./regression/multinomial.ts";
export { nonlinear } from "./regression/nonlinear.ts";
export { orderedLogit, orderedProbit } from "./regression/ordered.ts";
export { bridge, elasticNet, lasso, ridge } from "./regression/penalized.ts";
export { expectileRegression, quantileRegression } from "./regression/quantile.ts";
export { robustRegression } from "./regression/robust.ts";
export { tobit } from "./regression/tobit.ts";
export { cox } from "./survival/cox.ts";
export { aft, exponential, gompertz, weibull } from "./survival/parametric.ts";
export { pooledLogistic } from "./survival/pooled-logistic.ts";
export { cumulativeIncidence, kaplanMeier, restrictedMean } from "./survival/product-limit.ts";
