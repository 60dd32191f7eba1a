import { ModelError, type SolveError } from "../base/errors.ts";
import type { Diagnosis } from "../model/diagnosis.ts";
import { derivedOf } from "../model/reports.ts";
import { run } from "../runtime/work.ts";
import { meatOf } from "../solve/meat.ts";
import type { Problem } from "../solve/problem.ts";
import { parametersIn, usesData } from "../tensor/node.ts";
import { type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { linearize } from "./delta.ts";
import type { Findings } from "./findings.ts";
import { sandwichOf } from "./reported.ts";
import { inflationOf } from "./variance.ts";

function stdErrorsOf(findings: Findings, tensor: Tensor): number[] {
  const { problem, solution, solved, variance } = findings;
  const terms = entries(tensor.value).map((scale, k) => ({ scale, at: [k] }));
  if (!terms.some(({ scale }) => usesData(scale)))
    return sandwichOf(findings, linearize(problem, derivedOf("the value", tensor), solution.theta).gradients).map(
      (row, k) => Math.sqrt(row[k]),
    );
  const squares = run(meatOf(problem, terms, terms.length)(solution.theta), problem.table);
  return squares.map((row, k) => Math.sqrt(inflationOf(solved, variance.correction) * row[k]) / problem.n);
}

/** Runs the checks that the model declared, and adds what they say to what has been said. */
export function diagnose(
  { builder }: Problem,
  findings: Findings | undefined,
  failure?: SolveError,
): Pick<Findings, "warnings" | "notes" | "statistics" | "plots"> {
  const [warnings, notes] = [[...(findings?.warnings ?? [])], [...(findings?.notes ?? [])]];
  const statistics = new Map(Object.entries(findings?.statistics ?? {}));
  const plots: NonNullable<Findings["plots"]>[number][] = [];
  const diagnosis: Diagnosis = {
    failure,
    concerns: (parameter) =>
      parametersIn(entries(toTensor(parameter).value)).some(({ name }) => failure?.parameters.includes(name)),
    advise: (advice) => failure?.addAdvice(advice),
    summarize: (value) =>
      findings
        ? builder.frame.probe.summarize(entries(toTensor(value).value), findings.solution.theta)
        : builder.summarize(value),
    stdError: (value) => {
      if (!findings) throw new ModelError("There is no standard error after a failure.");
      return stdErrorsOf(findings, toTensor(value));
    },
    plot: (make) => void plots.push(make),
    warn: (message) => void warnings.push(message),
    note: (message) => void notes.push(message),
    statistic: (name, value) => void statistics.set(name, Number.isFinite(value) ? value : null),
  };
  for (const check of builder.checks) check(diagnosis);
  return { warnings, notes, plots, statistics: Object.fromEntries(statistics) };
}
