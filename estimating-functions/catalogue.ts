import * as all from "./blocks/index.ts";

/** Every block by name, as `parseModel` and `readModel` take them. */
export const blocks: typeof all = { ...all };

type Entry = readonly [values: string, options: string, summary: string];

const FAMILY = "family, link, power, offset";
const LOSS = "loss, k, a, b, scale";

/** What `mestimate blocks` prints. It is typed so that a block without an entry does not compile. */
export const CATALOGUE: Readonly<Record<keyof typeof all, readonly [family: string, ...Entry]>> = {
  meanOf: ["basic", "y", "", "a mean"],
  varianceOf: ["basic", "y", "", "a variance"],
  covarianceOf: ["basic", "x, y", "", "a covariance"],
  ratioOf: ["basic", "y, x", "", "a ratio of means"],
  geometricMean: ["basic", "y", "", "a geometric mean"],
  robustMean: ["basic", "y", LOSS, "a location by a robust loss"],
  quantile: ["basic", "y, probability", "bandwidth", "a smoothed quantile"],
  positiveMeanDeviation: ["basic", "y", "bandwidth", "twice the mean excess over the median"],
  metaAnalysis: ["basic", "estimate, variance", "", "random-effects meta-analysis"],
  metaRegression: ["basic", "estimate, variance, X", "offset", "random-effects meta-regression"],
  linear: ["regression", "y, X", "offset", "least squares"],
  logistic: ["regression", "y, X", "offset", "logistic regression"],
  poisson: ["regression", "y, X", "offset", "Poisson regression"],
  glm: ["regression", "y, X", FAMILY, "a generalised linear model"],
  multinomialLogit: ["regression", "outcome, X", "offset, possible", "multinomial logistic regression"],
  multinomialProbit: ["regression", "outcome, X", "offset", "multinomial probit with independent errors"],
  orderedLogit: ["regression", "outcome, X", "levels, offset", "ordered logistic regression"],
  orderedProbit: ["regression", "outcome, X", "levels, offset", "ordered probit regression"],
  betaRegression: ["regression", "y, X", "link, offset", "beta regression of a share"],
  tobit: ["regression", "y, X", "lower, upper, offset", "censored normal regression"],
  robustRegression: ["regression", "y, X", `${LOSS}, offset`, "regression by a robust loss"],
  quantileRegression: ["regression", "y, X, probability", "bandwidth, offset", "smoothed quantile regression"],
  expectileRegression: ["regression", "y, X, probability", "offset", "asymmetric least squares"],
  ridge: ["regression", "y, X, penalty", `${FAMILY}, center`, "ridge regression"],
  lasso: ["regression", "y, X, penalty", `${FAMILY}, center, smoothing`, "the smoothed lasso"],
  elasticNet: ["regression", "y, X, penalty, ratio", `${FAMILY}, center, smoothing`, "the smoothed elastic net"],
  bridge: ["regression", "y, X, penalty, gamma", `${FAMILY}, center, smoothing`, "the bridge penalty"],
  additive: ["regression", "y, X, smooth", `${FAMILY}, penalty, segments`, "additive penalised splines"],
  nonlinear: ["regression", "y, curve, parameters", "offset", "nonlinear least squares"],
  gee: ["regression", "y, X, id", `${FAMILY}, correlation`, "generalised estimating equations"],
  conditionalLogit: ["regression", "y, X, id", "offset", "logistic regression in matched sets"],
  fixedEffects: ["regression", "y, X, id", "offset", "least squares with absorbed group effects"],
  gFormula: ["causal", "treatment, fitted", "", "standardised means"],
  ipw: ["causal", "y, treatment, propensity", "normalized", "inverse probability weighted means"],
  aipw: ["causal", "y, treatment, propensity, fitted", "", "augmented inverse probability weighted means"],
  marginalStructural: ["causal", "y, V, treatment, propensity", `${FAMILY}, numerator`, "a marginal structural model"],
  gEstimation: ["causal", "y, V, treatment, propensity", "link, instrument, baseline", "a structural mean model"],
  instrumental: ["causal", "y, treatment, instrument", "", "the Wald ratio"],
  twoStage: ["causal", "y, X, Z", "offset", "two-stage least squares"],
  missingWeights: ["causal", "y, X", "numerator", "weights for a missing outcome"],
  censoringWeights: ["causal", "censored, X", "numerator, id, time", "weights for censoring"],
  sensitivityMean: ["causal", "y, X, bias", "link", "a mean that is missing not at random"],
  exponential: ["survival", "time, event", "", "a constant hazard"],
  weibull: ["survival", "time, event", "", "Weibull survival"],
  gompertz: ["survival", "time, event", "", "Gompertz survival"],
  aft: ["survival", "time, event, X", "distribution, offset", "accelerated failure time"],
  pooledLogistic: ["survival", "time, event, X", "baseline, offset", "discrete-time hazards, from a row a subject"],
  roganGladen: ["measurement error", "measured, truth", "covariates", "a prevalence from an imperfect test"],
  regressionCalibration: ["measurement error", "slope, measured, truth, X", "", "a slope corrected for attenuation"],
  emax: ["dose-response", "y, dose", `${LOSS}, offset`, "the Emax curve"],
  logLogistic: ["dose-response", "y, dose", `${LOSS}, offset`, "the four-parameter log-logistic curve"],
  effectiveDose: ["dose-response", "curve, share", "", "the dose that gives a share of the effect"],
};
