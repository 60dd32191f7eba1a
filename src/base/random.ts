import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";
import { qnorm } from "./special.ts";

/** A seeded stream of standard normal draws. */
export function normals(seed: number): () => number {
  const generator = xoroshiro128plus(seed);
  generator.jump();
  return () => qnorm(uniformFloat64(generator) || 0.5);
}
