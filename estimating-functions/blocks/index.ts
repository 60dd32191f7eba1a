// Every block. Each takes the builder, its values, and options, declares parameters and equations, and returns fitted values.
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
export { gEstimation, instrumental, twoStage } from "./causal/instruments.ts";
export { aipw, gFormula, ipw, marginalStructural } from "./causal/means.ts";
export { censoringWeights, missingWeights, sensitivityMean } from "./causal/missing.ts";
export { effectiveDose, emax, logLogistic } from "./dose-response/curves.ts";
export { regressionCalibration, roganGladen } from "./measurement/corrections.ts";
export { multinomialLogit, multinomialProbit, orderedLogit, orderedProbit } from "./regression/categorical.ts";
export { betaRegression, glm, linear, logistic, nonlinear, poisson, tobit } from "./regression/glm.ts";
export { conditionalLogit, fixedEffects, gee } from "./regression/grouped.ts";
export { additive, bridge, elasticNet, lasso, ridge } from "./regression/penalized.ts";
export { expectileRegression, quantileRegression, robustRegression } from "./regression/robust.ts";
export { aft, exponential, gompertz, weibull } from "./survival/parametric.ts";
export { pooledLogistic } from "./survival/pooled-logistic.ts";
