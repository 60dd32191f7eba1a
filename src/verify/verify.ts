import { ClaimError, locate, MestimateError, ModelError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { Result } from "../base/result.ts";
import type { Data } from "../data/input.ts";
import { Inference } from "../fit/inference.ts";
import { type FitOptions, MODEL_OPTIONS } from "../fit/options.ts";
import { outcomeOf } from "../fit/pipeline.ts";
import { type Prepared, prepare, settingsOf } from "../fit/prepare.ts";
import type { Outcome } from "../fit/presentation.ts";
import { searchForRoot } from "../fit/roots.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Claim, ClaimBuilder } from "../model/claims.ts";
import type { Model } from "../model/model.ts";
import type { Built } from "../problem/build.ts";
import { FitResult } from "../result/fit-result.ts";
import type { FitJson } from "../result/json.ts";
import { run, type Work } from "../runtime/work.ts";
import { Tensor } from "../tensor/tensor.ts";
import { type Cell, cellFinder, engineSide, stdErrorsUnder, type Uncovered, uncoveredBlocks } from "./bread-claims.ts";
import { formulaFor, simplifierFor } from "./formulas.ts";
import { type ClaimResult, judge, type Verdict } from "./judge.ts";
import { LATEX } from "./latex.ts";
import { claimSections, describeClaims, describeOpinion } from "./report.ts";
import type { SecondOpinion } from "./second-opinion.ts";
import { sidesOf } from "./sides.ts";
import type { Simplifier } from "./simplify.ts";
import { Undefined } from "./summary-values.ts";

export interface VerifyOptions extends Pick<FitOptions, (typeof MODEL_OPTIONS)[number]> {
  /** States claims besides the model's own. `m.value` reaches whatever the model has named. */
  readonly claims?: (c: ClaimBuilder, m: ModelBuilder) => void;
}

const VERDICTS: readonly Verdict[] = ["exact", "at-root", "asymptotic", "wrong"];

/** The verdicts on a model's claims. */
export class Verification extends Result {
  /** The fit that the claims were judged at. */
  readonly fit: FitResult;
  readonly claims: readonly ClaimResult[];
  /** The blocks of the bread that are not zero and that claims do not cover. */
  readonly uncovered: readonly Uncovered[];
  readonly against: SecondOpinion | undefined;

  /** @internal */
  constructor(
    fit: FitResult,
    claims: readonly ClaimResult[],
    uncovered: readonly Uncovered[],
    against?: SecondOpinion,
  ) {
    super();
    this.against = against;
    this.fit = fit;
    this.claims = claims;
    this.uncovered = uncovered;
  }

  get warnings(): readonly string[] {
    return this.fit.warnings;
  }

  /** Throws a `ClaimError` with the report unless every verdict is `least` or better. The default is `"at-root"`. */
  assert(least?: Exclude<Verdict, "wrong">): void {
    const limit = VERDICTS.indexOf(choose("least", least, ["at-root", "exact", "asymptotic"]));
    if (this.against?.agrees === false) throw new ClaimError(String(this));
    if (this.claims.some(({ verdict }) => VERDICTS.indexOf(verdict) > limit)) {
      throw new ClaimError(`Not every claim is ${VERDICTS.slice(0, limit + 1).join(" or ")}.\n\n${this}`);
    }
  }

  toJSON(): FitJson & Pick<Verification, "claims" | "uncovered" | "against"> {
    return { ...this.fit.toJSON(), claims: this.claims, uncovered: this.uncovered, against: this.against };
  }

  sections(): Section[] {
    const claims = this.claims.length > 0 ? claimSections(this.claims, this.uncovered) : [];
    return [...claims, ...(this.against ? [{ lines: [describeOpinion(this.against)] }] : [])];
  }

  records(): Row[] {
    return this.claims.map(({ line, text, verdict, hint, factor, z, expression }) => ({
      line,
      text,
      verdict,
      hint,
      factor,
      z,
      expression,
    }));
  }

  override toString(): string {
    const claims = this.claims.length > 0 ? describeClaims(this.claims, this.uncovered) : [];
    return [...claims, ...(this.against ? [describeOpinion(this.against)] : [])].join("\n");
  }
}

function* resultOf(
  claim: Claim,
  cells: readonly Cell[],
  built: Built,
  fitted: Pick<Outcome, "inference" | "reported">,
  simplifier: Simplifier,
): Work<ClaimResult> {
  const { inference } = fitted;
  const { problem } = built;
  const { text, location } = claim;
  try {
    for (const side of [claim.left, claim.right]) if (side instanceof Tensor) built.builder.own(side);
    const sides = sidesOf(claim, built, inference.theta);
    const { means, ...judgement } = yield* judge(sides, inference);
    const expression = judgement.verdict === "exact" ? null : formulaFor(engineSide(claim), problem, simplifier);
    const latex = expression && formulaFor(engineSide(claim), problem, simplifier, LATEX);
    const stdErrors = judgement.worst && sides.aligned ? yield* stdErrorsUnder(claim, cells, means, fitted) : null;
    return { line: location?.line ?? null, text, ...judgement, expression, latex, stdErrors };
  } catch (error) {
    if (!(error instanceof MestimateError)) throw error;
    const message = error instanceof Undefined ? `The claim cannot be evaluated: ${error.message}.` : error.message;
    throw locate(new ModelError(location ? message : `${text}: ${message}`, { cause: error.cause }), location);
  }
}

/** A second solve, from the root, puts the bread and the meat at the very point where the claims are evaluated. */
function* solvedAgain(prepared: Prepared, { problem, theta }: Inference): Work<Inference> {
  const searched = yield* searchForRoot(problem, { goal: prepared.goal, start: theta, origin: "chosen" });
  return yield* Inference.of(searched, settingsOf(prepared));
}

/** As `verify`, with a second opinion if one is given. */
export function examine(
  model: Model,
  data: Data,
  options: VerifyOptions,
  opinion?: (inference: Inference) => SecondOpinion,
): Verification {
  checkOptionNames(options, [...MODEL_OPTIONS, "claims"]);
  const { claims: extra, ...fitOptions } = options;
  const prepared = prepare(model, data, fitOptions, { offered: MODEL_OPTIONS, hasLeverages: true });
  const { builder, declaration, problem } = prepared;
  const { table } = problem.sample;
  for (const state of builder.claimSets) state(builder.claimBuilder);
  extra?.(builder.claimBuilder, builder);
  const claims = builder.claimBuilder.stated;
  if (!opinion && claims.length === 0) {
    throw new ModelError(
      "There are no claims to verify. Add one such as claim d(score, beta) = ..., or run show to see the engine's.",
    );
  }
  const first = outcomeOf(prepared);
  const inference = run(solvedAgain(prepared, first.inference), table);
  const simplifier = simplifierFor(problem, () => inference.theta);
  const cells = claims.map(cellFinder(declaration));
  const results = claims.map((claim, k) =>
    run(resultOf(claim, cells[k], prepared, { ...first, inference }, simplifier), table),
  );
  return new Verification(
    new FitResult(first),
    results,
    uncoveredBlocks(declaration, cells.flat(), simplifier),
    opinion?.(inference),
  );
}

/**
 * Fits a model and judges its claims. A wrong claim is a verdict and not an error; call `assert` on the result to make
 * it one. A claim that cannot be evaluated throws a `ModelError`.
 */
export function verify(model: Model, data: Data, options: VerifyOptions = {}): Verification {
  return examine(model, data, options);
}
