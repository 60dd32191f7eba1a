// Which entries of two axes go together. They pair by label if the axes have the same labels in another order, and
// otherwise by position.
import { firstRepeat } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { list, quote } from "../base/words.ts";
import type { Axis } from "./axis.ts";

/** For each place along an axis, the position of the entry that is to stand there. Undefined if none has to move. */
export type Order = readonly number[] | undefined;

/** What an axis's entries pair by. Numbers that only count the entries say nothing of what they are. */
function keysOf(axis: Axis): readonly string[] | undefined {
  return axis.isNumbered ? axis.pairedLabels : axis.labels;
}

export function areEqual(a: readonly string[], b: readonly string[]): boolean {
  return a === b || (a.length === b.length && a.every((label, k) => label === b[k]));
}

/** Whether the labels are the same, but in another order. */
export function areShuffled(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && !areEqual(a, b) && areEqual(a.toSorted(), b.toSorted());
}

/** A label with the parts of an interaction in one order, since x:age and age:x are one column. */
export function termOf(label: string): string {
  return label.includes(":") ? label.split(":").sort().join(":") : label;
}

/** Refuses what `rest` has left of the same levels, if it dropped another level from each. */
function checkReferences({ whole: a }: Axis, { whole: b }: Axis): void {
  if (!a || !b || a.isNumbered || b.isNumbered || !areShuffled(a.labels, b.labels)) return;
  if (a.labels[0] === b.labels[0]) return;
  throw new ModelError(
    `rest dropped ${quote(a.labels[0])} from one value and ${quote(b.labels[0])} from the other, so their entries do not go together. ` +
      "Give both the same reference level, or take rest after combining them.",
  );
}

/** The order that makes an axis's entries meet those of the target that have their labels. */
export function orderFor(axis: Axis, target: Axis): Order {
  if (axis === target) return undefined;
  checkReferences(target, axis);
  const written = [keysOf(axis), keysOf(target)];
  if (!written[0] || !written[1] || areEqual(written[0], written[1])) return undefined;
  const [own, wanted] = areShuffled(written[0], written[1])
    ? [written[0], written[1]]
    : [written[0].map(termOf), written[1].map(termOf)];
  if (!areShuffled(own, wanted)) return undefined;
  const repeated = firstRepeat(own);
  if (repeated !== undefined)
    throw new ModelError(
      `Two values have the same labels in another order (${list(wanted)}; ${list(own)}), but cannot pair by label, since ${quote(repeated)} is repeated. ` +
        "Put them in one order, or give each entry a label of its own, as in concat(first = a, second = b).",
    );
  const positions = new Map(own.map((label, k) => [label, k]));
  return wanted.map((label) => positions.get(label) as number);
}

/** The entries of an axis at these positions. */
export function partOf(axis: Axis, positions: readonly number[]): Axis {
  const taken = (labels: readonly string[]): string[] => positions.map((k) => labels[k]);
  if (!axis.isNumbered) return { labels: taken(axis.labels) };
  return { labels: taken(axis.labels), isNumbered: true, pairedLabels: axis.pairedLabels && taken(axis.pairedLabels) };
}

/**
 * The axes of a result that is made entry by entry: those of the first operand. A numbered one keeps its numbers, and
 * remembers the labels that it met, so that `concat(1, 2) * a * b` still pairs a with b by label.
 */
export function commonAxes([first = [], ...others]: readonly (readonly Axis[])[]): readonly Axis[] {
  if (others.length === 0 || first.every(keysOf)) return first;
  return first.map((axis, k) => {
    const pairedLabels = keysOf(axis) ? undefined : others.map((axes) => axes[k] && keysOf(axes[k])).find(Boolean);
    return pairedLabels?.length === axis.labels.length ? { ...axis, pairedLabels } : axis;
  });
}

/** The order of each axis, for a value that is to meet the target entry by entry. */
export function ordersFor(axes: readonly Axis[], target: readonly Axis[]): Order[] {
  return axes.length === target.length ? axes.map((axis, k) => orderFor(axis, target[k])) : [];
}

/** The same for the second factor of a `dot`, whose first axis meets the last one of the first factor. */
export function ordersForDot(first: readonly Axis[], second: readonly Axis[]): Order[] {
  return first.length > 0 && second.length > 0 ? [orderFor(second[0], first[first.length - 1])] : [];
}

/** The same for the right side of a claim, which may be the transpose of the left. */
export function ordersForClaim(right: readonly Axis[], left: readonly Axis[]): Order[] {
  const fits = (target: readonly Axis[]): boolean =>
    right.every((axis, k) => areEqual(axis.labels.toSorted(), target[k]?.labels.toSorted() ?? []));
  return ordersFor(right, !fits(left) && fits(left.toReversed()) ? left.toReversed() : left);
}
