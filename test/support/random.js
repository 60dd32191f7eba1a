import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";

/** Seeded draws for simulated data. */
export function random(seed) {
  const generator = xoroshiro128plus(seed);
  generator.jump();
  const uniform = () => uniformFloat64(generator);
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  const exponential = () => -Math.log(1 - uniform());
  /** A position, with probability proportional to exp(score). */
  const softmax = (scores) => {
    const noisy = scores.map((score) => score - Math.log(exponential()));
    return noisy.indexOf(Math.max(...noisy));
  };
  const poisson = (mean) => {
    if (mean > 500) return Math.round(mean + Math.sqrt(mean) * normal());
    let count = 0;
    for (let time = exponential(); time < mean; time += exponential()) count++;
    return count;
  };
  const pick = (items) => items[Math.floor(uniform() * items.length)];
  return { uniform, normal, exponential, softmax, poisson, pick, logistic: (eta) => softmax([0, eta]) };
}
