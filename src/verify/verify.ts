// `verify`: fits a model, judges each of its claims at the solution, and gathers the verdicts.
import { ClaimError, ModelError, withWarnings } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { Result } from "../base/result.ts";
import type { Data } from "../data/input.ts";
import { Inference } from "../fit/inference.ts";
import { type FitOptions, MODEL_OPTIONS } from "../fit/options.ts";
import { outcomeOf } from "../fit/pipeline.ts";
import { type Prepared, prepare, settingsOf } from "../fit/prepare.ts";
import { searchForRoot } from "../fit/roots.ts";
import { simplifierFor } from "../formulas/formulas.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { ClaimBuilder } from "../model/claims.ts";
import type { Model } from "../model/model.ts";
import { FitResult } from "../result/fit-result.ts";
import type { FitJson } from "../result/json.ts";
import { run, type Work } from "../runtime/work.ts";
import { cellsOf, type Uncovered, uncoveredBlocks } from "./bread-claims.ts";
import { Neighbourhood } from "./points.ts";
import { claimSections, describeClaims, describeOpinion } from "./report.ts";
import type { SecondOpinion } from "./second-opinion.ts";
import { resultsOf } from "./trial.ts";
import { type ClaimResult, meets, VERDICTS, type Verdict } from "./verdict.ts";

export interface VerifyOptions extends Pick<FitOptions, (typeof MODEL_OPTIONS)[number]> {
  /** States claims besides the model's own. `m.value` reaches whatever the model has named. */
  readonly claims?: (c: ClaimBuilder, m: ModelBuilder) => void;
}

/** The verdicts on a model's claims. */
export class Verification extends Result {
  /** The fit that the claims were judged at. */
  readonly fit: FitResult;
  readonly claims: readonly ClaimResult[];
  /** The blocks of the bread that are not zero and that claims do not cover. */
  readonly uncovered: readonly Uncovered[];
  /** How another library's derivative compares with the bread, if one was asked for. */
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
  assert(least?: Exclude<Verdict, "undecided" | "wrong">): void {
    const worstAccepted = choose("least", least, ["at-root", "exact", "asymptotic"]);
    const accepted = VERDICTS.filter((verdict) => meets(verdict, worstAccepted));
    if (this.against?.agrees === false) throw new ClaimError(String(this));
    if (this.claims.some(({ verdict }) => !accepted.includes(verdict))) {
      throw new ClaimError(`Not every claim is ${accepted.join(" or ")}.\n\n${this}`);
    }
  }

  toJSON(): FitJson & Pick<Verification, "claims" | "uncovered" | "against"> {
    return { ...this.fit.toJSON(), claims: this.claims, uncovered: this.uncovered, against: this.against };
  }

  sections(): Section[] {
    const sections = this.claims.length > 0 ? claimSections(this.claims, this.uncovered) : [];
    if (this.against) sections.push({ lines: [describeOpinion(this.against)] });
    return sections;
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
    const lines = this.claims.length > 0 ? describeClaims(this.claims, this.uncovered) : [];
    if (this.against) lines.push(describeOpinion(this.against));
    return lines.join("\n");
  }
}

/** A second solve, from the root, puts the bread and the meat at the very point where the claims are evaluated. */
function* solvedAgain(prepared: Prepared, { problem, theta }: Inference): Work<Inference> {
  const searched = yield* searchForRoot(problem, { goal: prepared.goal, start: theta, origin: "chosen" });
  return yield* Inference.of(searched, settingsOf(prepared));
}

/** As `verify`. If `secondOpinion` is given, it is asked about the bread, and the model need have no claims. */
export function examine(
  model: Model,
  data: Data,
  options: VerifyOptions,
  secondOpinion?: (inference: Inference) => SecondOpinion,
): Verification {
  checkOptionNames(options, [...MODEL_OPTIONS, "claims"]);
  const { claims: stateMoreClaims, ...fitOptions } = options;
  const prepared = prepare(model, data, fitOptions, { offered: MODEL_OPTIONS, hasLeverages: true });
  return withWarnings(
    () => prepared.warnings,
    () => judgeClaims(prepared, stateMoreClaims, secondOpinion),
  );
}

function judgeClaims(
  prepared: Prepared,
  stateMoreClaims: VerifyOptions["claims"],
  secondOpinion?: (inference: Inference) => SecondOpinion,
): Verification {
  const { builder, declaration, problem } = prepared;
  const { table } = problem.sample;
  for (const stateClaims of builder.claimSets) stateClaims(builder.claimBuilder);
  stateMoreClaims?.(builder.claimBuilder, builder);
  const claims = builder.claimBuilder.stated;
  if (!secondOpinion && claims.length === 0) {
    throw new ModelError(
      "There are no claims to verify. Add one such as claim d(score, beta) = ..., or run show to see the engine's.",
    );
  }
  const outcome = outcomeOf(prepared);
  const inference = run(solvedAgain(prepared, outcome.inference), table);
  const simplifier = simplifierFor(problem, () => inference.theta);
  const cells = claims.map((claim) => cellsOf(claim, declaration));
  const near = new Neighbourhood(inference, settingsOf(prepared));
  const results = resultsOf(claims, cells, { built: prepared, near, reported: outcome.reported, simplifier });
  return new Verification(
    new FitResult(outcome),
    results,
    uncoveredBlocks(declaration, cells.flat(), simplifier),
    secondOpinion?.(inference),
  );
}

/**
 * Fits a model and judges its claims. A wrong claim is a verdict and not an error; call `assert` on the result to make
 * it one. A claim that cannot be evaluated throws a `ModelError`.
 */
export function verify(model: Model, data: Data, options: VerifyOptions = {}): Verification {
  return examine(model, data, options);
}
