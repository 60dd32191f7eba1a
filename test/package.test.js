import { expect, test } from "vitest";
import { read } from "./support/index.js";

test.each(
  Object.entries({
    index:
      "ClaimError DataError MestimateError ModelError OptionError Random Result SolveError chiSquareTest fit fitFromSums loadResult model scoreTest show simulate verify withColumns",
    "estimating-functions": `additive aft aipw balance betaRegression blocks bridge censoringWeights conditionalLogit contamination covarianceOf doseResponse
      effectiveDose effects elasticNet emax expectileRegression exponential fixedEffects gEstimation gFormula gee geometricMean glm
      gompertz gps instrumental ipw lasso linear logLogistic logistic marginalStructural meanOf metaAnalysis metaRegression
      missingWeights multinomialLogit multinomialProbit nonlinear orderedLogit orderedProbit poisson pooledLogistic
      positiveMeanDeviation quantile quantileRegression ratioOf regressionCalibration ridge robustMean robustRegression roganGladen
      sensitivityMean tobit twoStage varianceOf weibull`,
    language: "parseModel",
    node: "fitAsync readModel readTable simulateAsync",
    report: "plots report",
    tfjs: "fitFunction tableFromTensors verifyAgainstTfjs",
  }),
)("%s exports just what is promised", async (entry, names) => {
  expect(Object.keys(await import(`../dist/${entry}.js`)).sort()).toEqual(names.split(/\s+/));
});

test("the engine, the methods, the language and the report import nothing of Node", () => {
  const files = new Set(["./index.js", "./estimating-functions.js", "./language.js", "./report.js"]);
  for (const file of files) {
    expect(file).toMatch(/^\.\//);
    for (const [, target] of read(`dist/${file}`).matchAll(/^(?:import|export) (?:.* from )?"(.*)";$/gm))
      files.add(target);
  }
  expect(files.size).toBeGreaterThan(4);
});
