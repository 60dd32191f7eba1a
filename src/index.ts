export type { Location, SolveFailure } from "./base/errors.ts";
export { ClaimError, DataError, MestimateError, ModelError, OptionError, SolveError } from "./base/errors.ts";
export type { Row, Section } from "./base/markup.ts";
export { optionName } from "./base/options.ts";
export { Random } from "./base/random.ts";
export { Result } from "./base/result.ts";
export type { DesignVariable } from "./data/formula/design.ts";
export { type ArrowTable, type Cell, type Columns, type Data, withColumns } from "./data/input.ts";
export type { LevelOrder } from "./data/levels.ts";
export { Table } from "./data/table.ts";
export type { Estimate } from "./inference/estimate.ts";
export type { FitJson, InferenceJson, Table as CovarianceMatrix } from "./inference/estimates.ts";
export type { Root } from "./inference/findings.ts";
export { fit } from "./inference/fit.ts";
export { fitFromSums, type SumStep, type SumSupplier } from "./inference/from-sums.ts";
export type { FitOptions } from "./inference/options.ts";
export type { EstimateFunction, EstimateLookup } from "./inference/restrictions.ts";
export { FitResult, type LabelledMatrix, type RowValues } from "./inference/result.ts";
export { type LoadOptions, loadResult, SavedResult } from "./inference/saved.ts";
export { type ScoreTestOptions, scoreTest } from "./inference/score-test.ts";
export { Sweep, type SweepCriterion, type SweepWindow } from "./inference/sweep.ts";
export type { Correction } from "./inference/variance.ts";
export { chiSquareTest, type TestResult } from "./inference/wald.ts";
export { type EquationOptions, ModelBuilder, type ObjectiveOptions } from "./model/builder.ts";
export { ClaimBuilder, type ClaimFunction, type ClaimOptions, type Numbers as NestedNumbers } from "./model/claims.ts";
export type { Diagnosis, RowSummary } from "./model/diagnosis.ts";
export { expression } from "./model/expression.ts";
export type { Replacements } from "./model/given.ts";
export { Model, model } from "./model/model.ts";
export type { ParameterOptions, Shape } from "./model/parameters.ts";
export type { CurvePlot, DotPlot, HistogramPlot, IntervalPlot, PlotSpec } from "./model/plots.ts";
export type { DeriveOptions, TestOptions } from "./model/reports.ts";
export type { Estimator, Study } from "./simulate/replicate.ts";
export { type SimulationOptions, simulate } from "./simulate/simulate.ts";
export {
  type Figure as MonteCarloFigure,
  type Performance as EstimatorPerformance,
  Simulation,
} from "./simulate/simulation.ts";
export type { Label } from "./tensor/axis.ts";
export { type Operand, Tensor } from "./tensor/tensor.ts";
export type { Uncovered as UncoveredBreadBlock } from "./verify/bread-claims.ts";
export type { ClaimResult, Verdict } from "./verify/judge.ts";
export { type BreadBlock, Derivation, type Formula, show } from "./verify/show.ts";
export { type SecondOpinion, Verification, type VerifyOptions, verify } from "./verify/verify.ts";
