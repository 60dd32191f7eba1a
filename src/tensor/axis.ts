// The labelled axes of a tensor.
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";

/** Names an entry along an axis. A number stands for the label that prints like it, never for a position. */
export type Label = string | number;

export interface Axis {
  readonly labels: readonly string[];
  /** The axis that `rest` made this one from, which `pad` restores. */
  readonly whole?: Axis;
  /** The labels only count the entries, which therefore pair by position. */
  readonly isNumbered?: boolean;
  /** For a numbered axis, the labels of the entries that its own have been combined with. */
  readonly pairedLabels?: readonly string[];
}

/** An axis labelled 1 to n. */
export function numberedAxis(n: number): Axis {
  return { labels: range(n).map((i) => String(i + 1)), isNumbered: true };
}

/** The length of each axis. */
export function sizesOf(axes: readonly Axis[]): number[] {
  return axes.map((axis) => axis.labels.length);
}

export function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

/** Where a label stands along the axis. A label that is unknown, or that two entries have, is refused. */
export function positionOf(axis: Axis, label: Label): number {
  const text = String(label);
  const position = axis.labels.indexOf(text);
  if (position < 0) {
    const hint = typeof label === "number" ? " An index is a label, not a position." : "";
    throw new ModelError(`No entry is labelled ${quote(text)}.${hint} ${suggest(text, axis.labels, "labels")}`);
  }
  if (axis.labels.includes(text, position + 1)) throw new ModelError(`Two entries are labelled ${quote(text)}.`);
  return position;
}

/** The labels of each entry, with the last axis running fastest. */
export function labelTuples(axes: readonly Axis[]): string[][] {
  return axes.reduce<string[][]>(
    (tuples, axis) => tuples.flatMap((tuple) => axis.labels.map((label) => [...tuple, label])),
    [[]],
  );
}

/** "beta[age]", "delta[x1, 2]", or the bare name for a scalar. */
export function entryNames(name: string, axes: readonly Axis[]): string[] {
  return axes.length === 0 ? [name] : labelTuples(axes).map((tuple) => `${name}[${tuple.join(", ")}]`);
}

const MOST_LABELS_SHOWN = 4;

/** "a vector of 3 (a, b, c)", for messages. */
export function describeShape(axes: readonly Axis[]): string {
  if (axes.length === 0) return "a scalar";
  if (axes.length > 1) return `a ${sizesOf(axes).join(" x ")} ${axes.length === 2 ? "matrix" : "array"}`;
  const { labels } = axes[0];
  const shown = labels.slice(0, MOST_LABELS_SHOWN).join(", ");
  return `a vector of ${labels.length} (${shown}${labels.length > MOST_LABELS_SHOWN ? ", ..." : ""})`;
}
