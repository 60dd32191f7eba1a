// Seeded random numbers: the xoroshiro128+ generator, and the usual distributions on top of it.
import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plusFromState } from "pure-rand/generator/xoroshiro128plus";
import { OptionError } from "./errors.ts";
import { cholesky, tabulate } from "./matrix.ts";

/** Odd numbers with well-spread bits, which step the seed and the stream to each of the state's four words. */
const SEED_STEP = 0x9e3779b9;
const STREAM_STEP = 0x7f4a7c15;

/** A Cholesky pivot below this share of its variance is rounding error, and counts as zero: the matrix is singular. */
const PIVOT_TOLERANCE = 1e-12;
/** How closely L L' must give back a covariance, on the scale of a correlation. It allows for entries typed rounded. */
const COVARIANCE_TOLERANCE = 1e-6;

/** Binomial and Poisson counts up to about this size are drawn event by event. Larger ones are first split. */
const SMALL_COUNT = 32;
/** A large Poisson count first skips this share of its mean, which is seldom more events than there turn out to be. */
const POISSON_SKIP = 0.875;

/**
 * The finaliser of MurmurHash3. Each input bit moves every output bit, so neighbouring seeds give unrelated streams.
 */
function mix(x: number): number {
  const a = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}

function demand(holds: boolean, rule: string): void {
  if (!holds) throw new OptionError(rule);
}

/** The lower Cholesky factor L, with L L' = covariance. A matrix that has none is refused. */
function factorCovariance(covariance: readonly (readonly number[])[]): Float64Array[] {
  const n = covariance.length;
  const matrix = tabulate(n, n, (i, j) => covariance[i][j]);
  const lower = cholesky(matrix, 1, PIVOT_TOLERANCE);
  const isReproduced = (i: number, j: number): boolean => {
    const product = lower[i].reduce((sum, value, k) => sum + value * lower[j][k], 0);
    const scale = Math.sqrt(covariance[i][i] * covariance[j][j]);
    return Math.abs(product - covariance[i][j]) <= COVARIANCE_TOLERANCE * scale;
  };
  demand(
    covariance.every((row, i) => row.length === n && row.every((_, j) => isReproduced(i, j))),
    "A covariance must be symmetric and positive semi-definite.",
  );
  return lower;
}

/** Seeded random draws. Each pair of a seed and a stream number gives its own sequence, the same on every machine. */
export class Random {
  readonly #generator: ReturnType<typeof xoroshiro128plusFromState>;
  readonly #choleskyFactors = new WeakMap<object, Float64Array[]>();
  /** The second of the last pair of normal draws, if it has not been used. */
  #spareNormal: number | undefined;

  constructor(seed: number, stream = 0) {
    demand((seed | 0) === seed && (stream | 0) === stream, "The seed must be a whole number below 2^31.");
    const state = [1, 2, 3, 4].map((k) => {
      const fromSeed = mix(seed + Math.imul(k, SEED_STEP));
      const fromStream = mix(stream + Math.imul(k, STREAM_STEP) + 1) * 3;
      return mix(fromSeed ^ fromStream);
    });
    // A state of all zeros would give only zeros.
    state[0] |= 1;
    this.#generator = xoroshiro128plusFromState(state);
  }

  /** From `low` up to, but not including, `high`. */
  uniform(low = 0, high = 1): number {
    return low + (high - low) * uniformFloat64(this.#generator);
  }

  /** By Marsaglia's polar method, which makes two draws from a point in the unit disc. */
  normal(mean = 0, sd = 1): number {
    let z = this.#spareNormal;
    this.#spareNormal = undefined;
    while (z === undefined) {
      const u = this.uniform(-1, 1);
      const v = this.uniform(-1, 1);
      const square = u * u + v * v;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      z = u * factor;
      this.#spareNormal = v * factor;
    }
    return mean + sd * z;
  }

  /** A normal vector with mean zero. Pass the same matrix each time, and it is factorised once. */
  multivariateNormal(covariance: readonly (readonly number[])[]): number[] {
    let lower = this.#choleskyFactors.get(covariance);
    if (!lower) {
      lower = factorCovariance(covariance);
      this.#choleskyFactors.set(covariance, lower);
    }
    const z = lower.map(() => this.normal());
    return lower.map((row) => z.reduce((sum, value, k) => sum + row[k] * value, 0));
  }

  /** With mean 1 / rate. */
  exponential(rate = 1): number {
    return -Math.log(1 - this.uniform()) / rate;
  }

  /** With mean shape * scale, by the rejection method of Marsaglia and Tsang (2000). */
  gamma(shape: number, scale = 1): number {
    demand(shape > 0 && Number.isFinite(shape), "A shape must be a finite number above 0.");
    // The method needs a shape of 1 or more, and Gamma(a) = Gamma(a + 1) * U^(1 / a).
    if (shape < 1) return this.gamma(shape + 1, scale) * (1 - this.uniform()) ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const x = this.normal();
      const v = (1 + x / Math.sqrt(9 * d)) ** 3;
      // Accept if log(U) < x^2 / 2 + d - d v + d log(v), where log(U) is minus an exponential draw.
      if (v > 0 && -this.exponential() < (x * x) / 2 + d - d * v + d * Math.log(v)) return scale * d * v;
    }
  }

  /** With `df` degrees of freedom, which need not be whole. */
  chiSquare(df: number): number {
    return this.gamma(df / 2, 2);
  }

  /** With mean a / (a + b). */
  beta(a: number, b: number): number {
    const x = this.gamma(a);
    return x / (x + this.gamma(b));
  }

  /** 1 with probability p, and otherwise 0. */
  bernoulli(p: number): number {
    demand(p >= 0 && p <= 1, "A probability must lie between 0 and 1.");
    return +(this.uniform() < p);
  }

  /** The number of successes in `trials` trials of probability p. */
  binomial(trials: number, p: number): number {
    demand(Number.isInteger(trials) && trials >= 0, "The trials must be a whole number, 0 or more.");
    if (trials > SMALL_COUNT) {
      // The count is how many of `trials` uniforms lie below p. Their median has a beta distribution, and drawing it
      // settles the half of them on one side. The method is exact (Devroye 1986).
      const half = Math.ceil(trials / 2);
      const median = this.beta(half, trials + 1 - half);
      if (median <= p) return half + this.binomial(trials - half, (p - median) / (1 - median));
      return this.binomial(half - 1, p / median);
    }
    let count = 0;
    for (let k = 0; k < trials; k++) count += this.bernoulli(p);
    return count;
  }

  /** The number of events that a Poisson process of rate 1 has before the time `mean`. */
  poisson(mean: number): number {
    demand(mean >= 0 && Number.isFinite(mean), "A Poisson mean must be a finite number, 0 or more.");
    if (mean > SMALL_COUNT) {
      // Jump to the time of a late event, which is gamma. If that overshoots, the earlier events are uniform before it.
      const events = Math.floor(POISSON_SKIP * mean);
      const time = this.gamma(events);
      return time < mean ? events + this.poisson(mean - time) : this.binomial(events - 1, mean / time);
    }
    let count = 0;
    for (let time = this.exponential(); time < mean; time += this.exponential()) count++;
    return count;
  }

  /** A position from 0, with a probability proportional to its weight. */
  categorical(weights: readonly number[]): number {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    demand(
      total > 0 && Number.isFinite(total) && weights.every((weight) => weight >= 0),
      "Weights must be finite, 0 or more, and not all 0.",
    );
    let left = total * this.uniform();
    for (let k = 0; k < weights.length; k++) {
      left -= weights[k];
      if (left < 0) return k;
    }
    // Rounding has left a little of the total over.
    return weights.findLastIndex((weight) => weight > 0);
  }
}

/** A seeded stream of standard normal draws. */
export function normals(seed: number): () => number {
  const random = new Random(seed);
  return () => random.normal();
}
