// The engine's own formula for one side of a claim.

import { hasMarginal } from "../model/claims.ts";
import type { Declaration } from "../model/declaration.ts";
import type { Problem } from "../problem/problem.ts";
import { rowValues } from "../runtime/probe.ts";
import { type Scalar, usesOwn, usesRandom } from "../tensor/node.ts";
import type { Made } from "../tensor/partial.ts";
import { call } from "../tensor/primitives.ts";
import { printTree, TEXT, type Tree } from "../tensor/print.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import type { Value } from "../tensor/value.ts";
import { Cutter } from "./pieces.ts";
import { Shorthands } from "./shorthands.ts";
import { Simplifier } from "./simplify.ts";
import { wrap } from "./wrap.ts";

/** A formula has a line for each slice up to this many, and then says how many more there are. */
const MOST_SLICES = 12;
/** The report indents a formula, and these lines then still fit its width. */
const WIDTH = 100;

/** A part of a mean or of an integral has no value by itself, but is finite just if its own mean or integral is. */
function closed(x: Scalar): Scalar {
  if (usesRandom(x)) return call("expected", x);
  return usesOwn(x) ? call("mean", x) : x;
}

/**
 * A simplifier for a model on its data. Derivatives have gates, which are products that count 0 times infinity as 0. It
 * prints a gate as a plain product, unless that product would not be finite in some row at `theta`.
 */
export function simplifierFor({ stack, sample }: Problem<"user">, theta: () => Float64Array): Simplifier {
  return new Simplifier(stack.names, (values) => {
    // `theta` holds no values of summaries, so such a product cannot be tried.
    if (summariesIn(values).length > 0) return true;
    return rowValues(values.map(closed), theta(), sample.table).some((column) => !column.every(Number.isFinite));
  });
}

/** A cutter that knows the vectors and the aliases of all the model's equations. */
export function cutterFor({ stack }: Problem<"user">, simplifier: Simplifier): Cutter {
  const cutter = new Cutter(simplifier);
  for (const { tensor } of stack.equations) cutter.learn(tensor);
  return cutter;
}

/** What was differentiated, and in which parameters, if the tensor is a derivative or a part of one. */
function originOf(tensor: Tensor): { readonly made: Made; readonly parameters: Value[] } {
  const { derivative } = tensor;
  if (!derivative) return { made: tensor, parameters: [] };
  let made: Made | undefined = tensor;
  while (made && made.value !== derivative.of) made = made.recipe?.operands[0];
  // A mean has no recipe.
  made ??= { value: derivative.of, recipe: undefined };
  if (made.recipe?.kind !== "derivative") return { made, parameters: [derivative.in] };
  const [objective, first] = made.recipe.operands;
  return { made: objective, parameters: [first.value, derivative.in] };
}

/**
 * A formula for the value, or for the whole derivative if the value is part of one. Each slice gets a line, and so does each
 * shorthand after them. It is null for a value that has a summary such as a mean in it, or a `marginal`.
 */
export function formulaFor(
  tensor: Tensor,
  problem: Problem<"user">,
  simplifier: Simplifier,
  notation = TEXT,
): string | null {
  const { made, parameters } = originOf(tensor);
  if (summariesIn(made.value.form.core).length > 0 || hasMarginal(made)) return null;
  const pieces = cutterFor(problem, simplifier).cut(made, parameters);
  if (pieces.length === 0) return "0";
  const shown = pieces.slice(0, MOST_SLICES);
  const trees = shown.map(({ terms }) => simplifier.arrays.terms(terms));

  const { equations, derived = [] }: Pick<Declaration, "equations"> & Partial<Declaration> = problem.stack;
  const taken = new Set([...equations.map(({ name }) => name), ...derived.map(({ whole }) => whole)]);
  const shorthands = new Shorthands(simplifier.names, (name) => taken.has(name) || problem.sample.table.has(name));
  const definitions = shorthands.define(trees);

  const print = (tree: Tree): string => printTree(tree, simplifier.names, { notation });
  const words = (text: string): string => (notation === TEXT ? text : notation.text(text));
  const lines = shown.map(({ indices }, k) => {
    const formula = print(shorthands.shorten(trees[k]));
    // An empty name prints as its index alone, such as [:, "low"], or as nothing if every axis is whole.
    const index = TEXT.name({ name: "", verbatim: true, labels: indices.flat() });
    return index === "" ? formula : `${words(index)} = ${formula}`;
  });
  if (pieces.length > MOST_SLICES) lines.push(words(`and ${pieces.length - MOST_SLICES} more slices`));
  for (const [k, { name, tree }] of definitions.entries())
    lines.push(`${words(k === 0 ? "where " : "  and ")}${notation.name({ name })} = ${print(tree)}`);
  return (notation === TEXT ? lines.flatMap((line) => wrap(line, WIDTH)) : lines).join("\n");
}
