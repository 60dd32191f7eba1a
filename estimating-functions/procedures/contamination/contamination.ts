// `contamination`: fits the stack, and then adds each sample's tests and its weights by stratum.
import { type Data, type Estimate, withWarnings } from "../../../src/index.ts";
import { printable } from "../../support/print-model.ts";
import type { Oracles } from "./declaration.ts";
import { countRows, weightsByStratum } from "./decomposition.ts";
import type { ContaminationEstimate, SampleFindings } from "./findings.ts";
import { estimateName, statisticName } from "./names.ts";
import { asksForIntervals, type ContaminationOptions, checkOptions } from "./options.ts";
import { propensityTests } from "./propensity-tests.ts";
import { Contamination } from "./result.ts";
import { describeOverlap, type SamplePlan } from "./samples.ts";
import { type FittedStack, fitStack } from "./stack.ts";

function withOracle(row: Estimate, oracles: Oracles): ContaminationEstimate {
  const oracle = oracles.get(row.name);
  if (oracle === undefined) return row;
  return { ...row, oracleStdError: row.estimate === null ? null : oracle };
}

function findingsOf(data: Data, options: ContaminationOptions, stack: FittedStack, plan: SamplePlan): SampleFindings {
  const { selected, complete, plans } = stack;
  const { name } = plan;
  const arms = plans.levels.slice(1);
  const by = options.by ?? plans.strata;
  return {
    summary: {
      name,
      rows: countRows(complete, name),
      controls: plan.controls.length - 1,
      droppedStrata: name === "overlap" ? plans.droppedStrata : [],
      droppedControls: name === "overlap" ? plans.droppedControls : [],
      by: by ?? null,
      strata: by === undefined ? [] : weightsByStratum(complete, name, arms, by),
    },
    tests: propensityTests(data, options, plans, plan, selected),
    propensitySd: selected.statistics[statisticName(name, "propensitySd")] ?? null,
    plStdErrors: arms.map((arm) => complete.get(estimateName(name, "PL", arm)).stdError),
  };
}

/**
 * Measures the contamination bias of a regression on several treatment arms and controls, and gives estimators that are
 * free of it (Goldsmith-Pinkham, Hull and Kolesár 2024).
 */
export function contamination(data: Data, options: ContaminationOptions): Contamination {
  const fitOptions = checkOptions(options);
  const stack = fitStack(data, options, fitOptions);
  const { selected, plans, oracles, file } = stack;
  const result = new Contamination(selected, {
    levels: plans.levels,
    estimates: selected.estimates.map((row) => withOracle(row, oracles)),
    samples: withWarnings(
      () => selected.warnings,
      () => plans.samples.map((plan) => findingsOf(data, options, stack, plan)),
    ),
    warnings: describeOverlap(plans),
    showsStrata: options.by !== undefined,
    showsIntervals: asksForIntervals(options),
  });
  // The file has the option singular itself.
  return printable(result, file, { ...fitOptions, singular: undefined });
}
