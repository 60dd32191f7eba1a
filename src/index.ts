export type { Location, SolveFailure } from "./base/errors.ts";
export {
  ClaimError,
  DataError,
  MestimateError,
  ModelError,
  OptionError,
  SolveError,
  withWarnings,
} from "./base/errors.ts";
export type { Row, Section } from "./base/markup.ts";
export { optionName } from "./base/options.ts";
export { Random } from "./base/random.ts";
export { Result } from "./base/result.ts";
export type { DesignVariable } from "./data/formula/design.ts";
export { type ArrowTable, type Cell, type Columns, type Data, withColumns } from "./data/input.ts";
export type { LevelOrder } from "./data/levels.ts";
export { Table } from "./data/table.ts";
export type { Estimate } from "./fit/intervals.ts";
export type { FitOptions } from "./fit/options.ts";
export type { SumStep, SumSupplier } from "./fit/remote-rows.ts";
export type { EstimateFunction, EstimateLookup } from "./fit/restrictions.ts";
export type { Root } from "./fit/roots.ts";
export { type ScoreTestOptions, scoreTest } from "./fit/score-test.ts";
export { Sweep, type SweepCriterion, type SweepWindow } from "./fit/sweep.ts";
export type { BreadBlock, Formula, InfluenceFunction, MeatBlock, ScoreFormulas } from "./formulas/derive.ts";
export { Derivation, show } from "./formulas/show.ts";
export { type EquationOptions, ModelBuilder, type ObjectiveOptions } from "./model/builder.ts";
export { ClaimBuilder, type ClaimFunction, type ClaimOptions, type Numbers as NestedNumbers } from "./model/claims.ts";
export type { DeriveOptions, TestOptions } from "./model/derived-values.ts";
export type { Diagnosis, RowSummary, StatedCovariance } from "./model/diagnosis.ts";
export { expression } from "./model/expression.ts";
export type { Replacements } from "./model/given.ts";
export { Model, model } from "./model/model.ts";
export type { ParameterOptions, Shape } from "./model/parameters.ts";
export type { CurvePlot, DotPlot, HistogramPlot, IntervalPlot, PlotSpec } from "./model/plots.ts";
export type { LagOptions } from "./model/unit-builder.ts";
export type { RowCounts } from "./problem/problem.ts";
export type { ParameterValues } from "./problem/starts.ts";
export { fit } from "./result/fit.ts";
export { FitResult, type LabelledMatrix, type RowValues } from "./result/fit-result.ts";
export { fitFromSums } from "./result/from-sums.ts";
export type { CovarianceMatrix, FitJson, InferenceJson } from "./result/json.ts";
export { type LoadOptions, loadResult, SavedResult } from "./result/saved.ts";
export type { Estimator, Study } from "./simulate/replicate.ts";
export { type SimulationOptions, simulate } from "./simulate/simulate.ts";
export {
  type Figure as MonteCarloFigure,
  type Performance as EstimatorPerformance,
  Simulation,
} from "./simulate/simulation.ts";
export type { GmmMethod } from "./solve/task.ts";
export type { Label } from "./tensor/axis.ts";
export { type Operand, Tensor } from "./tensor/tensor.ts";
export type { Correction } from "./variance/sandwich.ts";
export { chiSquareTest, fTest, type TestResult } from "./variance/wald.ts";
export type { Uncovered as UncoveredBreadBlock } from "./verify/bread-claims.ts";
export type { SecondOpinion } from "./verify/second-opinion.ts";
export type { ClaimResult, Entry as ClaimEntry, Reason as VerdictReason, Verdict } from "./verify/verdict.ts";
export { Verification, type VerifyOptions, verify } from "./verify/verify.ts";
