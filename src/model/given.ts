// `given`: an expression as it would be with some columns replaced, such as a prediction with treat = 1 in every row.
// Only the leaves of the expression change, so a design keeps its columns, its levels and its knots.

import { DataError, ModelError } from "../base/errors.ts";
import { list, quote } from "../base/words.ts";
import { numberOf } from "../data/cells.ts";
import { type Frame, indicators } from "../data/frame.ts";
import { sum } from "../tensor/arithmetic.ts";
import { mapForm, replacer } from "../tensor/columns.ts";
import {
  type CallNode,
  type ColumnNode,
  columnsIn,
  isCall,
  isNode,
  isSpan,
  type Node,
  postOrder,
  type Scalar,
  spansIn,
  usesMeans,
  usesParameters,
} from "../tensor/node.ts";
import { isMeanOrCount } from "../tensor/own.ts";
import { columnsOf, type Operand, Tensor, timed, toTensor } from "../tensor/tensor.ts";
import { timingOf } from "../tensor/times.ts";
import { entries } from "../tensor/value.ts";
import { tellWatchers } from "../tensor/watchers.ts";
import { warnOfAbsentCode } from "./absent-codes.ts";
import { overGrids, type Replacement } from "./grids.ts";
import { columnsRead, computedReplacement, nodesRead, readsAllOf, settablesOf } from "./settable.ts";
import { computedOf } from "./timeline.ts";

/** For each column, a level as text, a number or a scalar expression; or a list or a vector of those. */
export type Replacements = Readonly<Record<string, Operand | string | readonly (number | string)[]>>;

/** What takes the place of a column of dates, times of day or durations. */
function timeFor(name: string, given: Operand | string, frame: Frame): Scalar {
  if (typeof given !== "string") {
    const tensor = toTensor(given);
    // This refuses a plain number in place of a date.
    timingOf("eq", [{ type: frame.table.timeType(name) }, timed(tensor)]);
    return entries(tensor.value)[0];
  }
  const days = frame.daysIn(name, given);
  if (days === undefined)
    throw new ModelError(`${name} holds ${frame.table.timeType(name)}s, and ${quote(given)} is not one.`);
  return days;
}

/** What takes the column's place. A column that is read as text holds the codes of its levels, so it gets a code. */
function replacementFor(column: ColumnNode, given: Operand | string, frame: Frame): Scalar {
  const { name, labels } = column;
  if (!labels && frame.table.timeType(name)) return timeFor(name, given, frame);
  if (typeof given === "string") {
    const isTextReadAsNumbers = !labels && frame.table.column(name).labels;
    if (!isTextReadAsNumbers) return frame.codeOf(name, given);
  }
  const { value } = toTensor(typeof given === "string" ? (numberOf(given) ?? Number.NaN) : given);
  const [x] = entries(value);
  if (!labels) return x;
  if (isNode(x)) throw new ModelError(`${name} is text, so give it one of its levels in quotes.`);
  return frame.codeOf(name, x);
}

/** Whether the sum of a factor's indicators shows that every row has one of its levels. */
function isAlwaysALevel(indicatorSum: Scalar, frame: Frame): boolean {
  if (!isNode(indicatorSum)) return indicatorSum === 1;
  return !usesParameters(indicatorSum) && frame.probe.summarize([indicatorSum]).min[0] !== 0;
}

/**
 * Refuses a substitution that takes a factor outside its levels. All its indicators would then be 0, and so the value
 * would pass for the reference level.
 */
function checkLevels(tensor: Tensor, substitute: (x: Scalar) => Scalar, names: readonly string[], frame: Frame): void {
  const { core, factors: vectors } = tensor.value.form;
  const used = new Set<Scalar>(postOrder([...core, ...vectors.flatMap((vector) => vector?.entries ?? [])]));
  for (const factor of frame.factors) {
    const ownIndicators = indicators(factor);
    const isAffected = substitute(factor.value) !== factor.value && ownIndicators.some((x) => used.has(x));
    if (!isAffected || isAlwaysALevel(substitute(sum(ownIndicators)), frame)) continue;
    const levels = list(factor.levels.map(({ label }) => label));
    throw new DataError(`What is given for ${list(names)} takes a factor outside its levels, which are ${levels}.`);
  }
}

/**
 * Refuses to set a computed value that the tensor lacks, or whose columns also reach the tensor by a way that is not set.
 * `all` has every computed value that is set with it.
 */
function checkComputed(name: string, computed: Tensor, tensor: Tensor, all: readonly Tensor[]): void {
  const columns = list([...columnsRead(computed)]);
  if (readsAllOf(tensor, computed, all))
    throw new ModelError(
      `${name} cannot be given, since the value depends on ${columns} apart from it. Give those columns instead.`,
    );
  if (!nodesRead(tensor).includes(entries(computed.value)[0] as Node))
    throw new ModelError(`The value does not use ${quote(name)}, so given would change nothing.`);
}

/** `given` sets a column in this row, and what was computed from its earlier rows stays as the data have it. */
function checkEarlierRows(name: string, allGiven: readonly string[], tensor: Tensor, frame: Frame): void {
  const computed = computedOf(frame);
  const running = nodesRead(tensor).filter((node) => isCall(node, "cumsum") || isCall(node, "cumprod"));
  const withinRunning = new Set(columnsIn(running).map((column) => column.name));
  for (const column of columnsRead(tensor)) {
    const { kind, from = [] } = computed.get(column) ?? {};
    if (!from.includes(name) || allGiven.includes(column)) continue;
    if (kind !== "lag" || withinRunning.has(column))
      frame.warnings.add(
        `given sets ${name}, but ${column} stays as the data have it. To set that too, name it and give it a value.`,
      );
  }
}

function checkColumn(name: string, tensor: Tensor, frame: Frame): void {
  const column = frame.raw(name);
  const marked = nodesRead(tensor).find((node) => isSpan(node) && node.args.slice(1).includes(column));
  if (marked) throw new ModelError(`${name} marks the groups of a ${(marked as CallNode).op}, so it cannot be given.`);
  const read = columnsRead(tensor);
  if (tensor.columns.has(name) && entries(tensor.value).some(usesMeans) && !read.has(name))
    throw new ModelError(
      `The value uses ${quote(name)} only in the rows that a mean runs over, which given leaves as they are. To set it there, write given inside the mean.`,
    );
  if (!tensor.columns.has(name))
    throw new ModelError(`The value does not use ${quote(name)}, so given would change nothing.`);
}

/** The tensor with the columns replaced. It needs the replacements' columns in place of those that they replace. */
function givenOnce(tensor: Tensor, replacements: Readonly<Record<string, Replacement>>, frame: Frame): Tensor {
  const byColumn = new Map(Object.entries(replacements));
  if (byColumn.size === 0) throw new ModelError("given needs a column and its value, as in given(p, treat = 1).");
  const settables = settablesOf(frame);
  const computed = [...settables].filter(([name]) => byColumn.has(name));
  const computedValues = computed.map(([, own]) => own);
  for (const [name, own] of computed) checkComputed(name, own, tensor, computedValues);
  for (const name of byColumn.keys()) if (!settables.has(name)) checkColumn(name, tensor, frame);
  for (const name of byColumn.keys()) checkEarlierRows(name, [...byColumn.keys()], tensor, frame);

  const substitute = replacer(
    (column) => {
      const replacement = byColumn.get(column.name);
      return replacement === undefined ? undefined : replacementFor(column, replacement, frame);
    },
    computed.map(([name, own]) => computedReplacement(name, own, byColumn.get(name) as Operand | string)),
  );
  const { axes, form } = tensor.value;
  const value = { axes, form: mapForm(form, substitute) };
  checkLevels(tensor, substitute, [...byColumn.keys()], frame);
  for (const name of byColumn.keys()) warnOfAbsentCode(name, tensor, substitute, frame);
  tellWatchers(tensor, [...byColumn.keys()], (other) => {
    const form = mapForm(other.value.form, substitute);
    return new Tensor({ axes: other.value.axes, form }, other.columns);
  });
  const isComputedAway = (name: string): boolean =>
    computed.some(([, own]) => own.columns.has(name)) && !columnsRead(new Tensor(value)).has(name);
  const inMeans = new Set(columnsIn(spansIn(entries(value)).filter(isMeanOrCount)).map(({ name }) => name));
  const keptColumns = [...tensor.columns].filter(
    (name) => inMeans.has(name) || (!byColumn.has(name) && !isComputedAway(name)),
  );
  const addedColumns = columnsOf([...byColumn.values()].filter((x) => x instanceof Tensor));
  const result = new Tensor(value, new Set([...keptColumns, ...addedColumns]));
  const expressions = [...byColumn].filter((pair): pair is [string, Tensor] => pair[1] instanceof Tensor);
  result.recipe = {
    operands: [tensor, ...expressions.map(([, expression]) => expression)],
    make(first, ...others) {
      const remade = expressions.map(([name], k) => [name, new Tensor(others[k])]);
      return givenOnce(new Tensor(first, tensor.columns), { ...replacements, ...Object.fromEntries(remade) }, frame)
        .value;
    },
  };
  return result;
}

/** The tensor with the columns replaced, and with one more axis for each column that is given several values. */
export function given(tensor: Tensor, replacements: Replacements, frame: Frame): Tensor {
  return overGrids(replacements ?? {}, (point) => givenOnce(tensor, point, frame));
}
