// The verdict on one claim. Sides that agree in every row pass. Otherwise a sign, a factor or a transpose is looked for,
// before equal means are accepted for what enters the sandwich through its mean. Last comes a test of the limits.
import { largest } from "../base/arrays.ts";
import { labelTuples } from "../tensor/axis.ts";
import type { Value } from "../tensor/value.ts";
import { type Comparison, compare, EQUAL, type Pair } from "./compare.ts";
import { type ErrorChanges, type LimitTest, testMeans, testRows } from "./limits.ts";
import type { Neighbourhood } from "./points.ts";
import type { Sides } from "./sides.ts";
import { holdsAround, type Slip, slipOf } from "./slips.ts";
import { alongDirections, type Subject } from "./subject.ts";
import type { Judgement, Reason, Verdict } from "./verdict.ts";

/** A claim as it is put to the judge. */
export interface Case {
  readonly sides: Sides;
  readonly subject: Subject;
  /** For a block of the bread, what it does to the standard errors. */
  readonly errorChanges: ErrorChanges | undefined;
  /** For a derivative in a named value, that value. */
  readonly nuisance: Value | undefined;
}

/** A figure that is further than this share from the value has too few digits to confirm it. */
const COARSEST_FIGURE = 0.2;

/** A larger z means that the difference has no noise but rounding, as a constant factor has none. */
const LARGEST_Z = 1e6;

function plain(verdict: Verdict, reason: Reason | null = null): Judgement {
  return { verdict, reason, hint: null, factor: null, z: null, worst: null, worstRow: null };
}

/** The means with the largest z score. With a tie, or with no scores, it is those that are furthest beyond rounding. */
function worstOf(sides: Sides, { means }: Comparison, scores: readonly number[] = []): Judgement["worst"] {
  const z = ({ entry }: Pair): number => scores[entry] || 0;
  const excess = ({ left, right, allowed }: Pair): number => Math.abs(right - left) / allowed;
  const isWorse = (a: Pair, b: Pair): boolean => (z(a) - z(b) || excess(a) - excess(b)) > 0;
  const { entry, left, right } = means.reduce((worst, pair) => (isWorse(pair, worst) ? pair : worst));
  return { labels: labelTuples(sides.axes)[entry], left, right };
}

function worstRowOf(sides: Sides, { furthest }: Comparison, near: Neighbourhood): Judgement["worstRow"] {
  const { entry, left, right, row, share } = furthest;
  const place = near.root.sample.table.place(row);
  return { place, labels: labelTuples(sides.axes)[entry], left, right, share: Number.isFinite(share) ? share : null };
}

function fromTest({ verdict, reason, scores }: LimitTest): Judgement {
  const z = largest(scores);
  return { ...plain(verdict, reason), z: z < LARGEST_Z && !scores.some(Number.isNaN) ? z : null };
}

function withSlip(judgement: Judgement, { hint, factor }: Slip): Judgement {
  return { ...judgement, verdict: "wrong", reason: null, hint, factor };
}

/**
 * Whether a slip makes the claim wrong, however small its z. Under `~` a factor may be an estimate whose limit is 1, or
 * N / (N - 1), unless the sides have no summaries to make it from.
 */
function isDecisive({ hint, explains }: Slip, { inTheLimit, summaries }: Sides): boolean {
  if (hint !== "factor") return true;
  return inTheLimit ? explains === "rows" && summaries.length === 0 : explains !== "one mean";
}

/** The verdict on sides whose shapes agree only once one is transposed. */
function judgeMisaligned(sides: Sides, near: Neighbourhood): Judgement {
  const atRoot = compare(sides, { ...EQUAL, order: sides.transposed }, near.root);
  if (atRoot.inMeans === "equal") return { ...plain("wrong"), hint: "transpose" };
  return { ...plain("wrong"), worst: worstOf(sides, atRoot) };
}

/** The verdict on a printed figure, if the value rounds to it. */
function judgeFigure(sides: Sides, near: Neighbourhood): Judgement | undefined {
  const atRoot = compare({ ...sides, halfUnits: sides.printedHalfUnits }, EQUAL, near.root);
  if (atRoot.inMeans !== "equal") return undefined;
  const isCoarse = atRoot.means.some(({ left, right }) => right !== 0 && Math.abs(left / right - 1) > COARSEST_FIGURE);
  return { ...plain(isCoarse ? "undecided" : "at-root", "printed"), worst: worstOf(sides, atRoot) };
}

/** The verdict on sides that differ, but for any slip that may explain it. */
function judgeDifference(
  { sides, subject, errorChanges, nuisance }: Case,
  atRoot: Comparison,
  near: Neighbourhood,
): Judgement {
  if (subject === "rows") {
    const judgement = sides.inTheLimit
      ? fromTest(testRows(sides, near))
      : plain("wrong", nuisance ? "limit-only" : null);
    const worst = atRoot.inMeans === "equal" ? null : worstOf(sides, atRoot);
    return { ...judgement, worst, worstRow: worstRowOf(sides, atRoot, near) };
  }
  if (subject === "nuisance" && nuisance) {
    const directed = alongDirections(sides, nuisance, near.root);
    const along = compare(directed, EQUAL, near.root);
    if (along.inMeans === "equal") return plain("at-root");
    const test = testMeans(directed, along, near);
    return { ...fromTest(test), worst: worstOf(directed, along, test.scores) };
  }
  if (atRoot.inMeans === "equal") return plain("at-root");
  if (subject === "bread" || sides.inTheLimit) {
    const test = testMeans(sides, atRoot, near, errorChanges);
    return { ...fromTest(test), worst: worstOf(sides, atRoot, test.scores) };
  }
  const reason = sides.printedHalfUnits ? "printed" : sides.summaries.length > 0 ? "limit-only" : null;
  return { ...plain("wrong", reason), worst: worstOf(sides, atRoot) };
}

/** The verdict, with the means of both sides at the solution. */
export function judge(claim: Case, near: Neighbourhood): Judgement & { means: readonly Pair[] } {
  const { sides, subject } = claim;
  if (!sides.isAligned) return { ...judgeMisaligned(sides, near), means: [] };
  const atRoot = compare(sides, EQUAL, near.root);
  const { means } = atRoot;
  if (atRoot.inRows === "equal") {
    const isExact = !sides.isRootOnly && holdsAround(sides, EQUAL, near);
    return { ...plain(isExact ? "exact" : "at-root"), means };
  }
  const figure = sides.printedHalfUnits && judgeFigure(sides, near);
  if (figure) return { ...figure, means };
  const isBlurred = (subject === "rows" || subject === "nuisance" ? atRoot.inRows : atRoot.inMeans) === "blurred";
  if (isBlurred) return { ...plain("undecided", "rounding"), worst: worstOf(sides, atRoot), means };

  const slip = slipOf(sides, atRoot, near, subject !== "rows" && atRoot.inMeans !== "equal");
  if (slip && isDecisive(slip, sides)) {
    const worst = atRoot.inMeans === "equal" ? null : worstOf(sides, atRoot);
    return { ...withSlip({ ...plain("wrong"), worst }, slip), means };
  }
  const judgement = judgeDifference(claim, atRoot, near);
  return { ...(slip && judgement.verdict === "wrong" ? withSlip(judgement, slip) : judgement), means };
}
