import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plusFromState } from "pure-rand/generator/xoroshiro128plus";
import { OptionError } from "./errors.ts";
import { cholesky, tabulate } from "./matrix.ts";

/** A well-mixed 32-bit hash, so that neighbouring seeds give unrelated streams. */
function mix(x: number): number {
  const a = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}

function demand(holds: boolean, rule: string): void {
  if (!holds) throw new OptionError(rule);
}

/** Seeded random draws. Each pair of a seed and a stream number gives its own sequence, the same on every machine. */
export class Random {
  readonly #generator: ReturnType<typeof xoroshiro128plusFromState>;
  readonly #factors = new WeakMap<object, Float64Array[]>();
  #spare: number | undefined;

  constructor(seed: number, stream = 0) {
    demand((seed | 0) === seed && (stream | 0) === stream, "The seed must be a whole number below 2^31.");
    const state = [1, 2, 3, 4].map((k) =>
      mix(mix(seed + Math.imul(k, 0x9e3779b9)) ^ (mix(stream + Math.imul(k, 0x7f4a7c15) + 1) * 3)),
    );
    this.#generator = xoroshiro128plusFromState(state.with(0, state[0] | 1));
  }

  /** From `low` up to, but not including, `high`. */
  uniform(low = 0, high = 1): number {
    return low + (high - low) * uniformFloat64(this.#generator);
  }

  normal(mean = 0, sd = 1): number {
    let z = this.#spare;
    this.#spare = undefined;
    // Marsaglia's polar method makes two at a time.
    while (z === undefined) {
      const u = this.uniform(-1, 1);
      const v = this.uniform(-1, 1);
      const square = u * u + v * v;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      z = u * factor;
      this.#spare = v * factor;
    }
    return mean + sd * z;
  }

  /** A normal vector with mean zero. Pass the same matrix each time, and it is factorised once. */
  multivariateNormal(covariance: readonly (readonly number[])[]): number[] {
    const n = covariance.length;
    let lower = this.#factors.get(covariance);
    if (!lower) {
      const factor = cholesky(
        tabulate(n, n, (i, j) => covariance[i][j]),
        1,
        1e-12,
      );
      const holds = (i: number, j: number): boolean =>
        Math.abs(factor[i].reduce((sum, value, k) => sum + value * factor[j][k], 0) - covariance[i][j]) <=
        1e-6 * Math.sqrt(covariance[i][i] * covariance[j][j]);
      demand(
        covariance.every((row, i) => row.length === n && row.every((_, j) => holds(i, j))),
        "A covariance must be symmetric and positive semi-definite.",
      );
      lower = factor;
      this.#factors.set(covariance, lower);
    }
    const z = lower.map(() => this.normal());
    return lower.map((row) => z.reduce((sum, value, k) => sum + row[k] * value, 0));
  }

  exponential(rate = 1): number {
    return -Math.log(1 - this.uniform()) / rate;
  }

  /** By the method of Marsaglia and Tsang (2000). */
  gamma(shape: number, scale = 1): number {
    demand(shape > 0 && Number.isFinite(shape), "A shape must be a finite number above 0.");
    if (shape < 1) return this.gamma(shape + 1, scale) * (1 - this.uniform()) ** (1 / shape);
    for (const d = shape - 1 / 3; ; ) {
      const x = this.normal();
      const v = (1 + x / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && -this.exponential() < (x * x) / 2 + d - d * v + d * Math.log(v)) return scale * d * v;
    }
  }

  chiSquare(df: number): number {
    return this.gamma(df / 2, 2);
  }

  beta(a: number, b: number): number {
    const x = this.gamma(a);
    return x / (x + this.gamma(b));
  }

  bernoulli(p: number): number {
    demand(p >= 0 && p <= 1, "A probability must lie between 0 and 1.");
    return +(this.uniform() < p);
  }

  /** A large count is halved at a beta-distributed order statistic, which is exact (Devroye 1986). */
  binomial(trials: number, p: number): number {
    demand(Number.isInteger(trials) && trials >= 0, "The trials must be a whole number, 0 or more.");
    if (trials > 32) {
      const half = Math.ceil(trials / 2);
      const x = this.beta(half, trials + 1 - half);
      return x <= p ? half + this.binomial(trials - half, (p - x) / (1 - x)) : this.binomial(half - 1, p / x);
    }
    let count = 0;
    for (let k = 0; k < trials; k++) count += this.bernoulli(p);
    return count;
  }

  poisson(mean: number): number {
    demand(mean >= 0 && Number.isFinite(mean), "A Poisson mean must be a finite number, 0 or more.");
    if (mean > 32) {
      const events = Math.floor(0.875 * mean);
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
    return weights.findLastIndex((weight) => weight > 0);
  }
}

/** A seeded stream of standard normal draws. */
export function normals(seed: number): () => number {
  const random = new Random(seed);
  return () => random.normal();
}
