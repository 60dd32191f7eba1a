// `lag`, `cumsum` and `cumprod` of any value. The lag of f(x, beta) is f(lag(x), beta), so a lag is only ever taken of data,
// and an equation with lags in it is an equation of one row.

import { DataError, ModelError } from "../base/errors.ts";
import type { Frame } from "../data/frame.ts";
import { mapForm } from "../tensor/columns.ts";
import { contract } from "../tensor/form.ts";
import {
  type CallNode,
  columnsIn,
  isCall,
  isNode,
  isSpan,
  type Node,
  postOrder,
  type Scalar,
  usesOwn,
  usesRandom,
  usesSpans,
  variesByRow,
  vectorOf,
} from "../tensor/node.ts";
import { argumentsInRow, isMeanOrCount, withOwnChanged } from "../tensor/own.ts";
import { call } from "../tensor/primitives.ts";
import { columnsOf, Tensor } from "../tensor/tensor.ts";
import { dense, entries, scalar, type Value } from "../tensor/value.ts";
import type { Accumulation, Timeline } from "./timeline.ts";

/** Whether the row's own cells settle x. */
function isPlainData(x: Scalar): boolean {
  return !isNode(x) || !(x.usesParameters || usesSpans(x) || usesRandom(x) || usesOwn(x));
}

/** A node that reaches across rows, in the unit's row before. */
function earlierSpan(node: CallNode, timeline: Timeline): Scalar {
  const { op, args } = node;
  const isOfUnit = args.at(-1) === timeline.id;
  if (isOfUnit && (op === "groupsum" || op === "marginal" || op === "random")) return node;
  if (!isOfUnit || !(op === "cumsum" || op === "cumprod") || args[1] !== timeline.time)
    throw new ModelError(
      `lag cannot hold a ${op === "random" ? "random effect" : op} that has another time or id than its own.`,
    );
  const term = earlier(timeline, (x) => timeline.preceding(x))(args[0]);
  return call(op, call("where", timeline.preceding(1), term, op === "cumsum" ? 0 : 1), ...args.slice(1));
}

/** Makes a function that gives an expression in an earlier row, where `ofData` gives any data there. */
function earlier(timeline: Timeline, ofData: (x: Scalar) => Scalar): (root: Scalar) => Scalar {
  const done = new Map<Node, Scalar>();
  const moved = (x: Scalar): Scalar => (isNode(x) ? (done.get(x) ?? x) : x);
  const isWhole = (node: Node): boolean =>
    isCall(node, "random") || (isSpan(node) && !isMeanOrCount(node) && !isCall(node, "expected"));
  const below = (node: Node): readonly Scalar[] => (isPlainData(node) || isWhole(node) ? [] : argumentsInRow(node));
  const move = (node: Node): Scalar => {
    if (isPlainData(node)) return ofData(node);
    if (node.kind === "linear") return contract(vectorOf(node.args.map(moved)), node.parameters);
    if (isWhole(node)) return earlierSpan(node as CallNode, timeline);
    return isMeanOrCount(node) ? withOwnChanged(node, moved) : call((node as CallNode).op, ...node.args.map(moved));
  };
  return (root) => {
    if (usesOwn(root))
      throw new ModelError("lag cannot hold an own(...) that belongs to a mean outside it. Write own(lag(...)).");
    for (const node of postOrder([root], (node) => variesByRow(node) && !done.has(node), below))
      done.set(node, move(node));
    return moved(root);
  };
}

/** A tensor that needs just the columns that it reads, and any others that are named. */
function reading(value: Value, more: Iterable<string> = []): Tensor {
  return new Tensor(value, new Set([...columnsIn(entries(value)).map(({ name }) => name), ...more]));
}

/** The value in the unit's row that is one step earlier. Where there is none it is `first`, or else missing. */
export function lagOf(tensor: Tensor, timeline: Timeline, first: Tensor | undefined): Tensor {
  const { axes, form } = tensor.value;
  const move = earlier(timeline, (x) => timeline.lagged(x, first ? 0 : undefined));
  const lagged = reading({ axes, form: mapForm(form, move) });
  lagged.timing = tensor.timing;
  if (first) return lagged.where(reading(scalar(timeline.lagged(1, 0))), first);
  if (entries(tensor.value).every((x) => variesByRow(x) && !usesSpans(x) && !usesRandom(x))) return lagged;
  return lagged.where(reading(scalar(timeline.lagged(1))), new Tensor(scalar(Number.NaN)));
}

/** What has parameters in it is worked out in the rows used, so no row before one of those may be left out. */
function checkHistories(op: Accumulation, timeline: Timeline, { probe, table }: Frame): void {
  const isShort = call("ne", call("cumsum", 1, timeline.time, timeline.id), timeline.accumulated("cumsum", 1));
  let first = 0;
  probe.each(isShort, (values) => {
    const row = values.indexOf(1);
    if (row >= 0)
      throw new DataError(
        `${op} has parameters or a mean in it, so it needs every earlier row of a unit, but a row before ${table.place(first + row)} is left out. ` +
          'Give any lag a first value, and keep the rows that only lack another equation\'s columns with option missing = "available". ' +
          "If a value within it is missing, fill that in, or leave out the unit's rows from there on.",
      );
    first += values.length;
  });
}

/** The running sum or product of each entry, over the unit's rows up to and including this one. */
export function accumulationOf(op: Accumulation, tensor: Tensor, timeline: Timeline, frame: Frame): Tensor {
  const all = entries(tensor.value);
  const { axes } = tensor.value;
  if (all.every(isPlainData))
    return reading(
      dense(
        axes,
        all.map((x) => timeline.accumulated(op, x)),
      ),
    );
  checkHistories(op, timeline, frame);
  const make = (terms: Value): Value =>
    dense(
      axes,
      entries(terms).map((x) => call(op, x, timeline.time, timeline.id)),
    );
  const result = new Tensor(make(tensor.value), new Set([...columnsOf([tensor]), ...timeline.columns]));
  result.recipe = { kind: "entrywise", operands: [tensor], make };
  return result;
}
