// The verdict on one claim.

import { largest } from "../base/arrays.ts";
import { cholesky, times } from "../base/matrix.ts";
import { normals } from "../base/random.ts";
import type { Inference } from "../fit/inference.ts";
import type { Work } from "../runtime/work.ts";
import { labelTuples } from "../tensor/axis.ts";
import { type Comparison, clarity, compare, departs, EQUAL, type Pair, type Relation, zScores } from "./compare.ts";
import type { Sides } from "./sides.ts";
import { Undefined } from "./summary-values.ts";

/**
 * - `exact`: the sides agree to rounding in every row, at the solution and at points around it.
 * - `at-root`: only their means agree, at the solution.
 * - `asymptotic`: their means differ by no more than sampling noise. The claim is not refuted, which is no proof.
 * - `wrong`: otherwise.
 */
export type Verdict = "exact" | "at-root" | "asymptotic" | "wrong";

export interface Judgement {
  readonly verdict: Verdict;
  /** What would make a wrong claim right. */
  readonly hint: "sign" | "factor" | "transpose" | null;
  /** With the hint `factor`: the right side is this many times the left. */
  readonly factor: number | null;
  /** The largest difference of means, in standard errors, where that was tested and there is any noise. */
  readonly z: number | null;
  /** The entry whose means differ most, by its labels, with both means at the solution. */
  readonly worst: { readonly labels: readonly string[]; readonly left: number; readonly right: number } | null;
}

export interface ClaimResult extends Judgement {
  /** The line in the model file, if the claim is from one. */
  readonly line: number | null;
  readonly text: string;
  /** For a claim that is not exact, the engine's own formula, in the model language. */
  readonly expression: string | null;
  /** The same in LaTeX. */
  readonly latex: string | null;
  /** If the claim is about the bread and its mean is off: each standard error, and what it would be under the claim. */
  readonly stdErrors:
    | readonly { readonly name: string; readonly stdError: number; readonly claimed: number | null }[]
    | null;
}

/** How far out the random points lie, in standard errors. */
const DISTANCES = [0.5, 1, 2, 4];
const NOISE_LIMIT = 4;

/** Steps from the solution, drawn from its own sampling distribution so that they suit any units. */
function* randomSteps(inference: Inference): Work<Float64Array[]> {
  const { theta } = inference;
  const covariance = yield* inference.independentCovarianceOf(inference.identityGradients());
  const draw = normals(1);
  const lower = cholesky(covariance, 1, 1e-12);
  return DISTANCES.map((distance) => {
    // A parameter that the others determine must move too.
    const own = (k: number): number =>
      lower[k][k] > 0 ? 0 : 0.1 * (Math.sqrt(Math.abs(covariance[k][k])) || Math.abs(theta[k]) || 1);
    return times(lower, theta.map(draw)).map((step, k) => distance * (step + own(k) * draw()));
  });
}

/** Whether the relation holds in every row at the random points. One outside the claim's domain is drawn in. */
function* holdsAround(sides: Sides, relation: Relation, inference: Inference): Work<boolean> {
  for (const step of yield* randomSteps(inference)) {
    for (let length = 1; ; length /= 4) {
      try {
        const point = inference.theta.map((value, k) => value + length * step[k]);
        if ((yield* compare(sides, relation, point, inference)).worst) return false;
        break;
      } catch (error) {
        if (!(error instanceof Undefined)) throw error;
        if (length < 1e-3) throw new Undefined(`just off the solution, ${error.message}`);
      }
    }
  }
  return true;
}

/** The short fraction or decimal that is within `slack` of x, if there is one. `n` admits N / (N - 1) and the like. */
function plainConstant(x: number, slack: number, n: number): number | undefined {
  const size = Math.abs(x);
  const candidates = [Number(size.toPrecision(4)), 1 + Number((size - 1).toPrecision(1))];
  for (let k = 0; k < 60; k++) {
    candidates.push(n - k, 1 / (n - k), n / (n - k), (n - k) / n);
    if (size < 100) candidates.push(Math.round(size * k) / k);
  }
  const found = candidates.find((candidate) => Math.abs(candidate - size) <= Math.min(slack, 1e-9) * size);
  return found && Math.sign(x) * found;
}

function ratioOf(pair: Pair | undefined, n: number): (Relation & { plain: boolean }) | undefined {
  if (!pair || !(clarity(pair) > 1e3)) return undefined;
  const [ratio, slack] = [pair.right / pair.left, 2 / clarity(pair)];
  const plain = plainConstant(ratio, slack, n);
  return plain === undefined ? { factor: ratio, slack, plain: false } : { factor: plain, slack: 0, plain: true };
}

function* factorOf(sides: Sides, { clearest, means }: Comparison, inference: Inference): Work<number | undefined> {
  const { n } = inference.problem.sample;
  const inRows = sides.rootOnly ? undefined : ratioOf(clearest, n);
  if (inRows && (yield* holdsAround(sides, inRows, inference))) return inRows.factor;
  // Any two numbers have a ratio, so among means it counts only if it is plain, or shared by different entries.
  const best = means.reduce((a, b) => (clarity(b) > clarity(a) ? b : a));
  const inMeans = ratioOf(best, n);
  if (!inMeans || means.some((pair) => departs(pair, inMeans))) return undefined;
  const shared = means.some((pair) => clarity(pair) > 1e3 && Math.abs(Math.abs(pair.left / best.left) - 1) > 1e-6);
  return inMeans.plain || shared ? inMeans.factor : undefined;
}

export function* judge(sides: Sides, inference: Inference): Work<Judgement & { means: readonly Pair[] }> {
  const { theta } = inference;
  const flip = { ...EQUAL, order: sides.transposed };
  const found = yield* compare(sides, sides.aligned ? EQUAL : flip, theta, inference);
  const { means } = found;
  const none = { hint: null, factor: null, z: null, worst: null, means };
  const meansAgree = !means.some((pair) => departs(pair));
  if (!sides.aligned && meansAgree) return { ...none, verdict: "wrong", hint: "transpose" };
  if (meansAgree) {
    const exact = !sides.rootOnly && !found.worst && (yield* holdsAround(sides, EQUAL, inference));
    return { ...none, verdict: exact ? "exact" : "at-root" };
  }
  const tested = sides.aligned && sides.rootOnly !== "variance";
  const scores = tested ? yield* zScores(sides, means, inference) : [];
  const rank = (pair: Pair): number[] => [scores[pair.entry] ?? 0, Math.abs(pair.right - pair.left) / pair.allowed];
  const { entry, left, right } = means.reduce((a, b) =>
    (rank(b)[0] - rank(a)[0] || rank(b)[1] - rank(a)[1]) > 0 ? b : a,
  );
  const z = tested ? largest(scores) : Number.POSITIVE_INFINITY;
  const wrong = {
    ...none,
    verdict: "wrong" as const,
    z: Number.isFinite(z) ? z : null,
    worst: { labels: labelTuples(sides.axes)[entry], left, right },
  };
  if (!sides.aligned) return wrong;
  const factor = yield* factorOf(sides, found, inference);
  if (factor === -1) return { ...wrong, hint: "sign" };
  if (sides.transposed && !(yield* compare(sides, flip, theta, inference)).means.some((pair) => departs(pair))) {
    return { ...wrong, hint: "transpose" };
  }
  if (factor !== undefined) return { ...wrong, hint: "factor", factor };
  return z < NOISE_LIMIT ? { ...wrong, verdict: "asymptotic" } : wrong;
}
