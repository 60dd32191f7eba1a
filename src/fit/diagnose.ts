// Runs the checks that a model declared with `diagnose`.
import { ModelError, type SolveError } from "../base/errors.ts";
import { diagonal } from "../base/matrix.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { derivedOf } from "../model/derived-values.ts";
import type { Diagnosis } from "../model/diagnosis.ts";
import { run } from "../runtime/work.ts";
import { parametersIn, usesData } from "../tensor/node.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import type { Inference } from "./inference.ts";
import { Remarks } from "./remarks.ts";

function stdErrorsOf(inference: Inference, tensor: Tensor): number[] {
  const { table } = inference.problem.sample;
  const terms = entries(tensor.value).map((scale, k) => ({ scale, at: [k] }));
  if (terms.some(({ scale }) => usesData(scale))) return [...run(inference.errorsOfMeans(terms, terms.length), table)];
  const { values, gradients } = inference.evaluate(derivedOf("the value", tensor));
  const variances = diagonal(run(inference.covarianceOf(gradients), table));
  return values.map((value, k) => (Number.isNaN(value) ? value : Math.sqrt(variances[k])));
}

function runChecks(builder: ModelBuilder, remarks: Remarks, inference?: Inference, failure?: SolveError): void {
  // A check may revise a statistic of its own.
  const statistics = new Map<string, number | null>();
  const diagnosis: Diagnosis = {
    failure,
    isClustered: inference !== undefined && inference.problem.sample.dependence.clusters.length > 0,
    concerns: (parameter) =>
      parametersIn(entries(builder.own(parameter).value)).some(({ name }) => failure?.parameters.includes(name)),
    advise: (advice) => failure?.addAdvice(advice),
    summarize: (value) =>
      inference
        ? builder.frame.probe.summarize(entries(builder.own(value).value), inference.theta)
        : builder.summarize(value),
    stdError: (value) => {
      if (!inference) throw new ModelError("There is no standard error after a failure.");
      return stdErrorsOf(inference, builder.own(value));
    },
    plot: (make) => void remarks.plots.push(make),
    stateCovariance: (stated) => {
      remarks.statedCovariance = stated;
    },
    warn: remarks.warn,
    note: (message) => void remarks.notes.push(message),
    statistic: (name, value) => void statistics.set(name, Number.isFinite(value) ? value : null),
  };
  for (const check of builder.checks) check(diagnosis);
  for (const [name, value] of statistics) remarks.addStatistic(name, value);
}

export function diagnose(builder: ModelBuilder, inference: Inference, remarks: Remarks): void {
  runChecks(builder, remarks, inference);
}

/** A check may add to the failure's message, or throw an error that says more. */
export function diagnoseFailure(builder: ModelBuilder, failure: SolveError, remarks = new Remarks([])): void {
  runChecks(builder, remarks, undefined, failure);
}
