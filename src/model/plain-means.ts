// A mean with no `own` in it is one number. In a derived value it becomes a parameter, and in a claim a summary.

import { memo } from "../base/arrays.ts";
import { mapForm } from "../tensor/columns.ts";
import {
  type CallNode,
  columnsIn,
  isCall,
  keyOf,
  type Node,
  postOrder,
  type Scalar,
  spansIn,
  usesData,
  usesSpans,
  variesByRow,
} from "../tensor/node.ts";
import { isMeanOrCount } from "../tensor/own.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { type Summaries, summariesIn } from "../tensor/summaries.ts";
import { Tensor } from "../tensor/tensor.ts";
import { dense, entries } from "../tensor/value.ts";

function isPlainMean(node: Node): node is CallNode {
  return isCall(node, "mean") && !variesByRow(node);
}

/** The tensor with `standIn(node)` in place of each plain mean or count that is within no other, if it is the same in every row. */
export function withMeansReplaced(tensor: Tensor, standIn: (node: CallNode) => Scalar): Tensor {
  if (tensor.source) return tensor;
  const all = entries(tensor.value);
  if (!all.some(usesSpans) || all.some(variesByRow)) return tensor;
  const outermost = postOrder(all, usesSpans, (node) => (isMeanOrCount(node) ? [] : node.args)).filter(isMeanOrCount);
  const done = new WeakMap<Node, Scalar>(outermost.map((node) => [node, standIn(node)]));
  return new Tensor(
    dense(
      tensor.value.axes,
      all.map((x) => rewrite(x, done)),
    ),
  );
}

/** Turns the plain means of claims, and inverses of them, into summaries, which `verify` knows the noise and the rounding of. */
export class Summariser {
  readonly #summaries: Summaries;
  readonly #done = new WeakMap<Node, Scalar>();
  readonly #inverses = new Map<string, readonly Scalar[]>();

  constructor(summaries: Summaries) {
    this.#summaries = summaries;
  }

  readonly #rewritten = (x: Scalar): Scalar =>
    rewrite(x, this.#done, (node, args) => {
      const matrix = args.slice(1);
      if (node.op !== "inverse" || matrix.some(usesData) || summariesIn(matrix).length === 0)
        return call(node.op, ...args);
      const inverse = memo(this.#inverses, String(matrix.map(keyOf)), () =>
        this.#summaries.add("inverse", matrix, matrix.length),
      );
      return inverse[args[0] as number];
    });

  of(tensor: Tensor): Tensor {
    const all = tensor.source ? [] : entries(tensor.value);
    const means = spansIn(all).filter(isPlainMean);
    if (means.length === 0) return tensor;
    // Means that need no other are one summary, and so take one pass.
    for (
      let open = means.filter((mean) => !this.#done.has(mean));
      open.length > 0;
      open = open.filter((mean) => !this.#done.has(mean))
    ) {
      const ready = open.filter(({ args }) =>
        spansIn(args).every((inner) => !isPlainMean(inner) || this.#done.has(inner)),
      );
      const summands = ready.map(({ args }) => this.#rewritten(args[0]));
      const nodes = this.#summaries.add("mean", summands, ready.length);
      for (const [k, mean] of ready.entries()) this.#done.set(mean, nodes[k]);
    }
    const value = { axes: tensor.value.axes, form: mapForm(tensor.value.form, this.#rewritten) };
    const result = new Tensor(
      value,
      new Set(
        columnsIn(entries(value))
          .map(({ name }) => name)
          .filter((name) => tensor.columns.has(name)),
      ),
    );
    result.derivative = tensor.derivative;
    result.nuisance = tensor.nuisance;
    return result;
  }
}
