// One fit from end to end: the root, the inference at it, what the model reports, and how that is presented.
import { SolveError, withWarnings } from "../base/errors.ts";
import { list } from "../base/words.ts";
import type { Declaration } from "../model/declaration.ts";
import { inSpace } from "../problem/problem.ts";
import { run, type Work } from "../runtime/work.ts";
import type { Solution } from "../system/solution.ts";
import { chiSquareTest } from "../variance/wald.ts";
import { checkVariance } from "./cautions.ts";
import { diagnose, diagnoseFailure } from "./diagnose.ts";
import { positionsOf } from "./estimate-set.ts";
import { testHypothesis } from "./hypotheses.ts";
import { Inference } from "./inference.ts";
import type { FitOptions } from "./options.ts";
import { type Prepared, settingsOf } from "./prepare.ts";
import { type Fitted, type Outcome, present } from "./presentation.ts";
import { Remarks } from "./remarks.ts";
import { type Reported, reportedOf, subsetOf } from "./reported.ts";
import { positionsUsedBy } from "./restrictions.ts";
import { searchForRoot } from "./roots.ts";
import { scoreTestOf } from "./score-test.ts";

const MOST_NAMED = 4;

/** The estimates that the user asked about, which are those that warnings concern. */
function selectedOrTested(reported: Reported, { select, tests }: FitOptions): Reported {
  if (!select || !tests) return reported;
  const tested = Object.entries(tests).flatMap(([name, make]) => positionsUsedBy(reported, name, make));
  return subsetOf(reported, [...new Set([...positionsOf(reported.quantities, select), ...tested])]);
}

/** Other tools weight every equation together, and so give slightly other values for the parameters of later parts. */
function describeUnweighted({ parameters, hidden }: Declaration, { parts }: Solution): string[] {
  const weighted = parts.find((system) => system.isOverIdentified);
  const later = parameters.filter(
    ({ index }) => weighted && !weighted.part.parameters.includes(index) && !hidden.has(index),
  );
  if (!weighted || later.length === 0) return [];
  const names = later.map(({ name }) => name);
  return [
    `GMM weights only the equations of ${list(weighted.names(), MOST_NAMED)}. Those of ${list(names, MOST_NAMED)} are solved exactly, so these estimates differ a little from GMM on all the equations at once.`,
  ];
}

/** All of a fit that may need passes over rows that are somewhere else. The caller keeps `remarks`, for a refusal. */
export function* fitWork(given: Prepared, remarks: Remarks): Work<Fitted> {
  const { declaration, options, goal } = given;
  const { restarts, seed, select, tests, scoreTest } = options;
  const searched = yield* searchForRoot(given.problem, {
    goal,
    start: inSpace("user", declaration.start),
    origin: "model",
    restarts,
    seed,
  });
  const prepared = { ...given, problem: searched.written };
  for (const warning of searched.warnings) remarks.warn(warning);
  remarks.notes.push(...searched.notes);
  const inference = yield* Inference.of(searched, settingsOf(prepared));
  // A test may use estimates that are not selected.
  const reported = yield* reportedOf(declaration, inference, tests ? undefined : select, remarks.warn);
  yield* checkVariance(prepared, inference, selectedOrTested(reported, options), remarks.warn);

  const { weighting } = searched.root;
  if (weighting) remarks.addTest("J", chiSquareTest(weighting.statistic, weighting.df));
  remarks.notes.push(...describeUnweighted(declaration, searched.root));
  for (const hypothesis of declaration.hypotheses) {
    const outcome = yield* testHypothesis(inference, hypothesis);
    // A model that allows estimates to be null expects the same of its tests.
    if (outcome.fault === "not identified") remarks.addTest(hypothesis.name, outcome);
    else remarks.addCheckedTest(hypothesis.name, outcome);
  }
  if (scoreTest)
    remarks.addCheckedTest("score", (yield* scoreTestOf(prepared, scoreTest, inference.theta, remarks.warn)).outcome);
  if (searched.chosenLags !== undefined) remarks.addStatistic("lags", searched.chosenLags);
  return { prepared, inference, reported, roots: restarts ? searched.roots : undefined, remarks };
}

function diagnosedOutcome(prepared: Prepared, remarks: Remarks): Outcome {
  let fitted: Fitted;
  try {
    fitted = run(fitWork(prepared, remarks), prepared.problem.sample.table);
  } catch (error) {
    if (error instanceof SolveError) diagnoseFailure(prepared.builder, error, remarks);
    throw error;
  }
  diagnose(prepared.builder, fitted.inference, fitted.remarks);
  return present(fitted);
}

/** Fits a problem on its own table. */
export function outcomeOf(prepared: Prepared): Outcome {
  const remarks = new Remarks(prepared.warnings);
  return withWarnings(
    () => remarks.warnings,
    () => diagnosedOutcome(prepared, remarks),
  );
}
