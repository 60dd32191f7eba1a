// The engine's own formula for one side of a claim.

import type { Problem } from "../problem/problem.ts";
import { rowValues } from "../runtime/probe.ts";
import { mul } from "../tensor/arithmetic.ts";
import { printTree, TEXT } from "../tensor/print.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { Simplifier } from "./simplify.ts";
import { differentiate, slicesOf, treeOf } from "./slices.ts";

/** A formula has a line for each slice, and is cut short after this many. */
const MOST_SLICES = 12;

/**
 * A simplifier for a model on its data. Derivatives have gates, which are products that count 0 times infinity as 0. It
 * prints a gate as a plain product, unless that product would not be finite in some row at `theta`.
 */
export function simplifierFor({ stack, sample }: Problem<"user">, theta: () => Float64Array): Simplifier {
  return new Simplifier(stack.names, ({ args: [a, b] }) => {
    // `theta` holds no values of summaries, so such a product cannot be tried.
    if (summariesIn([a, b]).length > 0) return true;
    const [products] = rowValues([mul(a, b)], theta(), sample.table);
    return !products.every(Number.isFinite);
  });
}

/**
 * A formula for the value, or for the whole derivative if the value is part of one. Each slice gets a line. It is null
 * for a value that has a summary such as a mean in it.
 */
export function formulaFor(
  { value, derivative }: Tensor,
  problem: Problem<"user">,
  simplifier: Simplifier,
  notation = TEXT,
): string | null {
  const source = derivative?.of ?? value;
  if (summariesIn(source.form.core).length > 0) return null;
  const slices = slicesOf(source).flatMap((slice) =>
    derivative ? differentiate(slice, derivative.in, simplifier) : slice,
  );
  const lines = slices.slice(0, MOST_SLICES).map((slice) => {
    const formula = printTree(treeOf(slice, simplifier), problem.stack.names, { notation });
    // An empty name prints as its index alone, such as [:, "low"], or as nothing if every axis is whole.
    const index = TEXT.name({ name: "", verbatim: true, labels: slice.indices.flat() });
    if (index === "") return formula;
    return `${notation === TEXT ? index : notation.text(index)} = ${formula}`;
  });
  if (slices.length > MOST_SLICES) lines.push("...");
  return lines.length === 0 ? "0" : lines.join("\n");
}
