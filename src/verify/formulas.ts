// The engine's own formula for one side of a claim.

import type { Problem } from "../problem/problem.ts";
import { rowValues } from "../runtime/probe.ts";
import { mul } from "../tensor/arithmetic.ts";
import { printTree, TEXT } from "../tensor/print.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { Simplifier } from "./simplify.ts";
import { differentiate, slicesOf, treeOf } from "./slices.ts";

const MOST_SLICES = 12;

/** A simplifier that keeps a guard against 0 times infinity just where these data need one at that point. */
export function simplifierFor(
  { stack: { names }, sample: { table } }: Problem<"user">,
  theta: () => Float64Array,
): Simplifier {
  return new Simplifier(names, ({ args: [a, b] }) => {
    if (summariesIn([a, b]).length > 0) return true;
    return !rowValues([mul(a, b)], theta(), table)[0].every(Number.isFinite);
  });
}

/** A formula for the value, or if it is part of a derivative for that whole derivative. Slices get a line each. */
export function formulaFor(
  { value, derivative }: Tensor,
  problem: Problem<"user">,
  simplifier: Simplifier,
  notation = TEXT,
): string | null {
  const whole = derivative?.of ?? value;
  if (summariesIn(whole.form.core).length > 0) return null;
  const slices = slicesOf(whole).flatMap((slice) =>
    derivative ? differentiate(slice, derivative.in, simplifier) : slice,
  );
  const lines = slices.slice(0, MOST_SLICES).map((slice) => {
    const plain = TEXT.name({ name: "", verbatim: true, labels: slice.indices.flat() });
    const index = plain && notation !== TEXT ? notation.text(plain) : plain;
    return (index && `${index} = `) + printTree(treeOf(slice, simplifier), problem.stack.names, { notation });
  });
  return [...lines, ...(slices.length > MOST_SLICES ? ["..."] : [])].join("\n") || "0";
}
