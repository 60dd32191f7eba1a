// Puts each of a model's claims to the judge, and adds to the verdict what helps to correct the claim.
import { locate, MestimateError, ModelError } from "../base/errors.ts";
import type { Reported } from "../fit/reported.ts";
import { formulaFor } from "../formulas/formulas.ts";
import { LATEX } from "../formulas/latex.ts";
import type { Simplifier } from "../formulas/simplify.ts";
import type { Claim } from "../model/claims.ts";
import type { Built } from "../problem/build.ts";
import { Tensor } from "../tensor/tensor.ts";
import { type Cell, type CellChange, changesOf, engineSide, logChangesUnder, stdErrorsUnder } from "./bread-claims.ts";
import { QUARTER } from "./discrepancy.ts";
import { judge } from "./judge.ts";
import type { ErrorChanges } from "./limits.ts";
import type { Neighbourhood } from "./points.ts";
import { sidesOf } from "./sides.ts";
import { nuisanceOf, subjectOf } from "./subject.ts";
import { UndefinedClaim } from "./summary-values.ts";
import { type ClaimResult, meets } from "./verdict.ts";

/** What all the claims of one model are judged against. */
export interface Trial {
  readonly built: Built;
  readonly near: Neighbourhood;
  readonly reported: Reported;
  readonly simplifier: Simplifier;
}

/** A standard error that grows by this factor comes from a bread that is singular but for rounding. */
const SINGULAR_GROWTH = 1e10;

interface Judged {
  readonly result: ClaimResult;
  /** What the claim would do to the bread. */
  readonly changes: readonly CellChange[];
}

function stdErrorsOf(changes: readonly CellChange[], { near, reported }: Trial): ClaimResult["stdErrors"] {
  if (changes.length === 0) return null;
  const claimed = stdErrorsUnder(changes, reported.gradients, near.root.inference());
  return reported.quantities.map(({ name }, k) => {
    const stdError = Math.sqrt(reported.joint.covariance[k][k]);
    const isKnown = claimed && !Number.isNaN(stdError) && !(stdError > 0 && claimed[k] > SINGULAR_GROWTH * stdError);
    return { name, stdError, claimed: isKnown ? claimed[k] : null };
  });
}

function judgeClaim(claim: Claim, cells: readonly Cell[], trial: Trial): Judged {
  const { built, near, reported, simplifier } = trial;
  for (const side of [claim.left, claim.right]) if (side instanceof Tensor) built.builder.own(side);
  const sides = sidesOf(claim, built, near.root.inference());
  const subject = subjectOf(claim, sides, cells, built, near.root);
  const errorChanges: ErrorChanges = (means, point) =>
    logChangesUnder(changesOf(claim, cells, means), reported.gradients, point.inference());
  const { means, ...judgement } = judge(
    { sides, subject, nuisance: nuisanceOf(claim), errorChanges: subject === "bread" ? errorChanges : undefined },
    near,
  );

  const atRoot = { left: means.map(({ left }) => left), right: means.map(({ right }) => right) };
  const changes = judgement.worst && sides.isAligned ? changesOf(claim, cells, atRoot) : [];
  // What passes needs no correcting, but a derivative's own formula shows what the claim has left out.
  const isDerivative = engineSide(claim).derivative !== undefined || nuisanceOf(claim) !== undefined;
  const needsFormula = !meets(judgement.verdict, isDerivative ? "exact" : "asymptotic");
  const expression = needsFormula ? formulaFor(engineSide(claim), built.problem, simplifier) : null;
  const latex = expression && formulaFor(engineSide(claim), built.problem, simplifier, LATEX);
  const line = claim.location?.line ?? null;
  const stdErrors = stdErrorsOf(changes, trial);
  return { result: { line, text: claim.text, ...judgement, expression, latex, stdErrors }, changes };
}

function located(claim: Claim, work: () => Judged): Judged {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof MestimateError)) throw error;
    const { text, location } = claim;
    const message =
      error instanceof UndefinedClaim ? `The claim cannot be evaluated: ${error.message}.` : error.message;
    // A claim from a model file is pointed to by its line, and any other by its text.
    throw locate(new ModelError(location ? message : `${text}: ${message}`, { cause: error.cause }), location);
  }
}

/** The claims' results. `cells` are those of the bread that each is about. */
export function resultsOf(claims: readonly Claim[], cells: readonly Cell[][], trial: Trial): ClaimResult[] {
  const judged = claims.map((claim, k) => located(claim, () => judgeClaim(claim, cells[k], trial)));
  // A derivation uses all its blocks at once, and changes that are small one by one may add up.
  const inTheLimit = judged.filter(({ result, changes }) => result.verdict === "asymptotic" && changes.length > 0);
  const allChanges = inTheLimit.flatMap(({ changes }) => changes);
  const together =
    inTheLimit.length > 1 ? logChangesUnder(allChanges, trial.reported.gradients, trial.near.root.inference()) : [];
  const isSafe = together?.every((change) => Math.abs(change) < QUARTER);
  return judged.map((own) =>
    isSafe || !inTheLimit.includes(own) ? own.result : { ...own.result, verdict: "undecided", reason: "together" },
  );
}
