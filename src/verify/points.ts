// Where claims are evaluated: at the root, at points around it, and at the roots of slightly reweighted samples.

import { allFinite, once, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { cholesky, congruence, identity, rootDiagonal, times } from "../base/matrix.ts";
import { normals, Random } from "../base/random.ts";
import { REWEIGHTING as FACTORS } from "../data/row-weights.ts";
import { Slabs } from "../data/store.ts";
import { Inference, type InferenceSettings, type Rooted } from "../fit/inference.ts";
import { coarsest } from "../problem/dependence.ts";
import { type In, inSpace, type Sample } from "../problem/problem.ts";
import { rowValues, totalsOf } from "../runtime/probe.ts";
import { run, type Work } from "../runtime/work.ts";
import { substitute } from "../search/substitution.ts";
import { without } from "../solve/deficiency.ts";
import { withoutKnown } from "../solve/known.ts";
import { layoutOf } from "../system/layout.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";

/** Values of the parameters, with the rows that means are taken over. */
export interface Point {
  readonly theta: In<"user">;
  readonly sample: Sample;
  /** The bread and the meat there. It throws a `SolveError` if they are singular or not finite. */
  inference(): Inference;
}

/** The weighted means of the values over the sample's rows. */
export function meansOf(
  values: readonly Scalar[],
  { theta, sample }: { theta: Float64Array; sample: Sample },
): Float64Array {
  return run(totalsOf(values, sample.weights.total, theta), sample.table).map((total) => total / sample.n);
}

/** How far out the points around the root lie, in standard errors. */
const DISTANCES = [0.5, 1, 2, 4];
/** The draws are the same in every run, so that a verdict is too. */
const SEED = 1;
/** A Cholesky pivot below this share of its variance is rounding error: the other parameters determine this one. */
const PIVOT_TOLERANCE = 1e-12;
/** Such a parameter must leave its place too, so it takes a step of its own, of this share of its scale. */
const OWN_STEP = 0.1;

/** This many reweightings give a standard deviation to within about 9%. */
const REWEIGHTINGS = 64;
/**
 * Each unit's weight goes up or down by this share, so that every statistic moves by this share of its sampling noise.
 * It is small enough for one Newton step to find the new root, and large enough to average over kinks.
 */
export const REWEIGHTING = 0.25;
/** Each holds a column of weights and a few matrices. Up to this many numbers in all, or 64 MiB, they are kept for the next claim. */
const MOST_KEPT = 2 ** 23;
const MATRICES_OF_POINT = 6;

/** The independent units: clusters, stretches of time that are long beside the lags, or else none but the rows. */
function unitsOf({ dependence }: Sample): { ids: Int32Array; count: number } | undefined {
  const { serial } = dependence;
  if (!serial) return coarsest(dependence);
  const length = 2 * serial.lags + 1;
  const ids = serial.periods.ids.map((period) => Math.floor(period / length));
  return { ids, count: Math.ceil(serial.periods.count / length) };
}

/** The root's record with its bread and meat taken at another point, as if that were a root. The weights of GMM stay. */
function* movedTo(rooted: Rooted, theta: In<"solver">): Work<Rooted> {
  const { root, problem } = rooted;
  const layout = layoutOf(withoutKnown(problem));
  const { finite, jacobian, independentMeat } = yield* layout.sandwich(theta);
  if (!finite || !independentMeat.every(allFinite)) throw new SolveError("not-finite", "The equations are not finite.");
  const parts = without(layout.parts, root.setAside);
  const size = layout.whole.size;
  const { solved: inverse } = substitute(layout.whole, parts, jacobian, identity(size), root.weighting?.whitener);
  const errors = rootDiagonal(inverse, independentMeat);
  const moved = { theta, jacobian, inverse, independentMeat, errors };
  return { ...rooted, root: { ...root, ...moved } };
}

function onRows(rooted: Rooted, sample: Sample): Rooted {
  return { ...rooted, written: { ...rooted.written, sample }, problem: { ...rooted.problem, sample } };
}

/** A root and the points near it. Each is made when it is first needed, and then serves every claim. */
export class Neighbourhood {
  readonly root: Point;
  /** How many independent units the sample has. */
  readonly units: number;
  readonly #rooted: Rooted;
  readonly #settings: InferenceSettings;

  constructor(inference: Inference, settings: InferenceSettings) {
    const { sample } = inference.problem;
    this.root = { theta: inference.theta, sample, inference: () => inference };
    this.units = unitsOf(sample)?.count ?? sample.n;
    this.#rooted = inference.rooted;
    this.#settings = settings;
  }

  /** `forMeat` is the sample that the meat of clusters or periods is to be taken from. */
  #pointAt(theta: Float64Array, sample = this.root.sample, forMeat = sample): Point {
    const { coordinates } = this.#rooted.problem;
    const inSolver = inSpace("solver", theta);
    const inference = once(() => {
      const moved = run(movedTo(onRows(this.#rooted, sample), inSolver), sample.table);
      return run(Inference.of(onRows(moved, forMeat), this.#settings), sample.table);
    });
    return { theta: coordinates.parametersToUser(inSolver), sample, inference };
  }

  /** Steps in the solver's coordinates, drawn from the root's own sampling distribution so that they suit any units. */
  readonly #steps = once((): Float64Array[] => {
    const { theta, inverse, independentMeat } = this.#rooted.root;
    const covariance = congruence(inverse, independentMeat);
    const lower = cholesky(covariance, 1, PIVOT_TOLERANCE);
    const draw = normals(SEED);
    const ownStep = (k: number): number =>
      lower[k][k] > 0 ? 0 : OWN_STEP * (Math.sqrt(Math.abs(covariance[k][k])) || Math.abs(theta[k]) || 1);
    return DISTANCES.map((distance) =>
      times(lower, theta.map(draw)).map((step, k) => distance * (step + ownStep(k) * draw())),
    );
  });

  /** For each of a few random steps from the root, the point at any share of that step. */
  rays(): ((share: number) => Point)[] {
    const { theta } = this.#rooted.root;
    return this.#steps().map((step) => (share) => this.#pointAt(theta.map((value, k) => value + share * step[k])));
  }

  /** The sample with each unit's weight moved up or down at random, and the same for the meat. */
  #reweighted(random: Random, frequencies: Float64Array, totals: Float64Array): { sample: Sample; forMeat: Sample } {
    const { sample: whole, stack } = this.#rooted.problem;
    const units = unitsOf(whole);
    const change = (): number => (random.uniform() < 0.5 ? REWEIGHTING : -REWEIGHTING);
    const ofUnits = Float64Array.from({ length: units?.count ?? 0 }, () => 1 + change());
    // A row that stands for f rows moves as their mean would.
    const ofRows = frequencies.map((f, row) => (units ? ofUnits[units.ids[row]] : 1 + change() / Math.sqrt(f || 1)));
    const table = whole.table.with({ [FACTORS]: { chunks: Slabs.of(ofRows) } });
    const n = ofRows.reduce((sum, own, row) => sum + own * totals[row], 0);
    const weightedBy = (factor: Scalar): Sample => {
      const { total, frequency } = whole.weights;
      return {
        ...whole,
        table,
        n,
        weights: { ...whole.weights, total: mul(total, factor), frequency: mul(frequency, factor) },
      };
    };
    const factor = stack.leaves.column(FACTORS);
    // The meat squares a unit's total, and a unit that counts twice must enter it twice and not four times.
    return { sample: weightedBy(factor), forMeat: weightedBy(units ? call("sqrt", factor) : factor) };
  }

  /**
   * The roots of the reweighted samples. How a statistic varies over them is an infinitesimal jackknife with random
   * directions, which counts the noise of the estimates and of every mean.
   */
  reweightings(): Iterable<Point> {
    const { sample, theta } = this.root;
    const cells = sample.rows.used + MATRICES_OF_POINT * theta.length ** 2;
    return REWEIGHTINGS * cells > MOST_KEPT ? this.#newReweightings() : this.#keptReweightings();
  }

  readonly #keptReweightings = once(() => [...this.#newReweightings()]);

  *#newReweightings(): Generator<Point> {
    const { problem, root } = this.#rooted;
    const { weights, table } = problem.sample;
    const [frequencies, totals] = rowValues([weights.frequency, weights.total], root.theta, table);
    for (const k of range(REWEIGHTINGS)) {
      const { sample, forMeat } = this.#reweighted(new Random(SEED, k), frequencies, totals);
      const { sums } = run(layoutOf(withoutKnown({ ...problem, sample })).whole.residual(root.theta), sample.table);
      // Only the change in the sums is solved for, since those of GMM are not 0 at the estimate.
      const step = times(
        root.inverse,
        sums.map((sum, row) => sum - root.sums[row]),
      );
      yield this.#pointAt(
        root.theta.map((value, index) => value - step[index]),
        sample,
        forMeat,
      );
    }
  }
}
