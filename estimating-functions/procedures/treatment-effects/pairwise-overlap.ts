// The overlap plots of Zetterqvist and Waernbaum (2020), their Figures 11 to 15. An effect among those given the level l
// compares them with one other level t at a time, so it needs overlap only within each such pair.
import { expression, type ModelBuilder, type PlotSpec, type Tensor } from "../../../src/index.ts";

interface Pair {
  readonly l: string;
  readonly t: string;
  /** e_l / e_t */
  readonly odds: Tensor;
}

/** The pairs that a model's targets have compared so far. Each call below puts a new list in place of the last. */
const pairsOf = new WeakMap<ModelBuilder, readonly Pair[]>();

/**
 * P(T = t | T in {l, t}, X) and its complement, in the rows given t and in those given l. The paper shows the former, whose
 * weight e_l / e_t is large where that probability is near 0. The latter are the rows that they must stand for.
 */
function plotOf(m: ModelBuilder, D: Tensor, { l, t, odds }: Pair): PlotSpec {
  const ofOther = expression("1 / (1 + odds)", { odds });
  const ofTreated = expression("1 / (1 + 1 / odds)", { odds });
  return {
    kind: "histogram",
    name: `overlap(${t}, ${l})`,
    title: `Overlap of ${t} and ${l}, among those given either`,
    label: "pairwise propensity",
    values: m.concat(ofOther, ofTreated).relabel([t, l]),
    by: D.gather([t, l]),
  };
}

/**
 * Plots the overlap of the treated level l with each of the `others`, which may include l. `odds(t)` is e_l / e_t.
 * With several levels treated in turn, each pair is plotted once, and all come after the plots declared before the last call.
 */
export function plotPairwiseOverlap(
  m: ModelBuilder,
  D: Tensor,
  l: string,
  others: readonly string[],
  odds: (t: string) => Tensor,
): void {
  const earlier = pairsOf.get(m) ?? [];
  const isNew = (t: string): boolean => t !== l && !earlier.some((pair) => pair.l === t && pair.t === l);
  const pairs = [...earlier, ...others.filter(isNew).map((t) => ({ l, t, odds: odds(t) }))];
  pairsOf.set(m, pairs);
  m.diagnose(({ plot }) => {
    const isLastCall = pairsOf.get(m) === pairs;
    if (isLastCall) plot(() => pairs.map((pair) => plotOf(m, D, pair)));
  });
}
