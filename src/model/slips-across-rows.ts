// Warnings of means over other rows that are valid, but most likely not what was meant.

import { list } from "../base/words.ts";
import type { Probe } from "../data/frame.ts";
import { tieToleranceOf } from "../data/near-ties.ts";
import type { Names } from "../tensor/names.ts";
import {
  type CallNode,
  columnsIn,
  isCall,
  isNode,
  postOrder,
  type Scalar,
  spansIn,
  usesParameters,
  usesSpans,
} from "../tensor/node.ts";
import { isMeanOrCount, joinsRows } from "../tensor/own.ts";
import { print } from "../tensor/print.ts";
import type { Tensor } from "../tensor/tensor.ts";

const COMPARISONS = ["eq", "lt", "le", "gt", "ge"] as const;

function summandsIn(tensors: readonly Tensor[]): Scalar[] {
  const spans = spansIn(tensors.flatMap(({ value }) => value.form.core));
  return spans.filter(isMeanOrCount).map(({ args }) => args[0]);
}

/** The value that a comparison sets against itself in the mean's own row, if it does so. */
function comparedAcrossRows({ args: [a, b] }: CallNode): Scalar | undefined {
  if (isCall(b, "own") && b.args[0] === a) return a;
  return isCall(a, "own") && a.args[0] === b ? b : undefined;
}

/** The warnings for the comparisons within the means of some equations. */
export function slipsInComparisons(equations: readonly Tensor[], probe: Probe, names: Names): string[] {
  const comparisons = postOrder(summandsIn(equations)).filter((node): node is CallNode =>
    COMPARISONS.some((op) => isCall(node, op)),
  );
  const withThemselves = comparisons.flatMap(({ args: [a, b] }) => (isNode(a) && a === b ? print(a, names) : []));
  const parted = [...new Set(comparisons.flatMap((node) => comparedAcrossRows(node) ?? []))]
    .filter((x) => !usesParameters(x) && !usesSpans(x) && tieToleranceOf(probe, [x]) > 0)
    .map((x) => print(x, names));
  return [
    ...withThemselves.map(
      (x) =>
        `Within a mean, ${x} is compared with itself. For its value in the row that the mean is taken for, write own(${x}).`,
    ),
    ...parted.map(
      (x) =>
        `Some values of ${x} are off only by rounding, as 62.3 - 62.2 is from 0.1, so comparisons between rows may miss ties. Round them first, as with floor(1e6 * x + 0.5) / 1e6.`,
    ),
  ];
}

/** A warning if an equation is for a subset, and compares its rows with all rows, as a risk set most likely should not. */
export function subsetBesideMeans(equation: Tensor, subset: Tensor): string | undefined {
  const wanted = columnsIn(subset.value.form.core).map(({ name }) => name);
  const ignoresSubset = (summand: Scalar): boolean => {
    const read = columnsIn([summand]).map(({ name }) => name);
    return !wanted.every((name) => read.includes(name));
  };
  if (!summandsIn([equation]).filter(joinsRows).some(ignoresSubset)) return undefined;
  return (
    `An equation has a subset by ${list(wanted)}, but its mean with own in it runs over all the rows. ` +
    "To keep that to the subset too, multiply by the condition within the mean. If all rows are meant, write where(condition, ..., 0) in place of the subset."
  );
}
