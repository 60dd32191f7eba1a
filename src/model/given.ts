// An expression with columns replaced. Designs keep their columns, levels and knots, since only the leaves change.
import { DataError, ModelError } from "../base/errors.ts";
import { list, quote } from "../base/words.ts";
import { numberOf } from "../data/cells.ts";
import { type Frame, indicators } from "../data/frame.ts";
import { sum } from "../tensor/arithmetic.ts";
import { describeShape } from "../tensor/axis.ts";
import { mapForm, replacer } from "../tensor/columns.ts";
import { type ColumnNode, groupSumsIn, isNode, postOrder, type Scalar, usesParameters } from "../tensor/node.ts";
import { columnsOf, type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";

/** For each column, a level as text, a number, or a scalar expression. */
export type Replacements = Readonly<Record<string, Operand | string>>;

function replacementFor(column: ColumnNode, given: Operand | string, frame: Frame): Scalar {
  const { name, labels } = column;
  const level = typeof given === "string" ? given : undefined;
  if (level !== undefined && (labels || !frame.table.column(name).labels)) return frame.codeOf(name, level);
  const { value } = toTensor(level === undefined ? (given as Operand) : (numberOf(level) ?? Number.NaN));
  if (value.axes.length > 0) throw new ModelError(`${name} is a column, so it cannot be ${describeShape(value.axes)}.`);
  const [x] = entries(value);
  if (!labels) return x;
  if (isNode(x)) throw new ModelError(`${name} is text, so give it one of its levels in quotes.`);
  return frame.codeOf(name, x);
}

/** A value that is none of a factor's levels would have all its indicators 0, and so pass for the reference level. */
function checkLevels(tensor: Tensor, change: (x: Scalar) => Scalar, names: readonly string[], frame: Frame): void {
  const { core, factors } = tensor.value.form;
  const used = new Set<Scalar>(postOrder([...core, ...factors.flatMap((factor) => factor?.entries ?? [])]));
  for (const factor of frame.factors) {
    const all = indicators(factor);
    if (change(factor.value) === factor.value || !all.some((x) => used.has(x))) continue;
    const total = change(sum(all));
    if (total === 1 || (isNode(total) && !usesParameters(total) && frame.probe.summarize([total]).min[0] !== 0))
      continue;
    const levels = list(factor.levels.map(({ label }) => label));
    throw new DataError(`What is given for ${list(names)} takes a factor outside its levels, which are ${levels}.`);
  }
}

export function given(tensor: Tensor, replacements: Replacements, frame: Frame): Tensor {
  const wanted = new Map(Object.entries(replacements ?? {}));
  if (wanted.size === 0) throw new ModelError("given needs a column and its value, as in given(p, treat = 1).");
  for (const name of wanted.keys()) {
    const key = frame.raw(name);
    if (groupSumsIn(entries(tensor.value)).some(({ args }) => args[1] === key))
      throw new ModelError(`${name} marks the groups of a groupsum, so it cannot be given.`);
    if (!tensor.columns.has(name))
      throw new ModelError(`The value does not use ${quote(name)}, so given would change nothing.`);
  }
  const change = replacer((column) => {
    const value = wanted.get(column.name);
    return value === undefined ? undefined : replacementFor(column, value, frame);
  });
  const { axes, form } = tensor.value;
  const value = { axes, form: mapForm(form, change) };
  checkLevels(tensor, change, [...wanted.keys()], frame);
  const added = columnsOf([...wanted.values()].filter((x) => x instanceof Tensor));
  return new Tensor(value, new Set([...[...tensor.columns].filter((name) => !wanted.has(name)), ...added]));
}
