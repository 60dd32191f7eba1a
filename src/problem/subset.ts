// The option `subset`: which rows of the data meet a condition on their columns.
import { carrying, DataError, MestimateError, ModelError, OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import type { Syntax } from "../data/formula/syntax.ts";
import { Frame } from "../data/frame.ts";
import { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import { isLikeDate } from "../data/time/parse.ts";
import { ModelBuilder } from "../model/builder.ts";
import { evaluateFormula } from "../model/expression.ts";
import { probeOf } from "../runtime/probe.ts";
import { Leaves, withinLimit } from "../tensor/node.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { type RowOptions, type RowScope, rowsWhere } from "./rows.ts";

/** Each word of the model language as a formula has it, and as long, so that a caret keeps its place. */
const SYMBOLS: Readonly<Record<string, string>> = { and: "&  ", or: "| ", not: "!  " };
/** Texts, names in backticks, and whole words. */
const WORDS = /"[^"]*"|'[^']*'|`[^`]*`|[\p{L}\p{M}\p{N}_.]+/gu;
const CONSTANTS = new Map([
  ["TRUE", 1],
  ["FALSE", 0],
]);
/** An = that is no part of a comparison. */
const ASSIGNMENT = /(?<![=!<>])=(?!=)/;

/** column == "level" or column != "level", in either order. */
function comparedWithLevel(m: ModelBuilder, tree: Syntax): Tensor | undefined {
  if (tree.kind !== "chain" || tree.ops.length > 1 || !["==", "!="].includes(tree.ops[0])) return undefined;
  const level = tree.operands.find((operand) => operand.kind === "text");
  const column = tree.operands.find((operand) => operand.kind === "name");
  if (!level || !column) return undefined;
  return m.column(column.name)[tree.ops[0] === "==" ? "equal" : "notEqual"](level.value);
}

/** The parts of a condition that need the data. */
function readFromData(m: ModelBuilder, tree: Syntax): Tensor | undefined {
  if (tree.kind === "name") {
    const constant = m.frame.table.has(tree.name) ? undefined : CONSTANTS.get(tree.name);
    return constant === undefined ? m.column(tree.name) : m.constant(constant);
  }
  if (tree.kind === "text" && isLikeDate(tree.value)) return m.date(tree.value);
  if (tree.kind === "text")
    throw new ModelError('Text can only be compared with a column by == or !=, as in site == "a".');
  if (tree.kind !== "call" || tree.name !== "missing") return comparedWithLevel(m, tree);
  const column = tree.args[0]?.value;
  if (tree.args.length !== 1 || column.kind !== "name") throw new ModelError("missing takes a column of the data.");
  return m.missing(column.name);
}

function conditionIn(text: string, m: ModelBuilder): Tensor {
  try {
    if (ASSIGNMENT.test(text.replace(WORDS, "x"))) throw new ModelError("Compare with ==, not =.");
    const formula = text.replace(WORDS, (word) => (Object.hasOwn(SYMBOLS, word) ? SYMBOLS[word] : word));
    return evaluateFormula(formula, (tree) => readFromData(m, tree));
  } catch (error) {
    if (!(error instanceof MestimateError)) throw error;
    error.message = `In ${optionName("subset")}: ${error.message}`;
    error.quoteFormula(text);
    throw error;
  }
}

/** The rows that are outside the subset, and those of which a missing value leaves that open. */
export function scopeOf(input: Table, { subset }: RowOptions): RowScope {
  if (subset === undefined) return {};
  const m = new ModelBuilder(new Frame(input, probeOf(input, undefined), new Leaves()));
  const condition = withinLimit(() => m.own(typeof subset === "string" ? conditionIn(subset, m) : subset(m)));
  if (condition.shape.length > 0 || condition.hasParameters)
    throw new OptionError(`${optionName("subset")} takes one condition on a row's columns, such as age > 40.`);
  const [x] = entries(condition.value);
  const { probe } = m.frame;
  const outside = rowsWhere(probe, x, (value) => value === 0);
  const warnings = [...m.frame.warnings];
  if (outside.size === input.rowCount)
    throw carrying(new DataError(`No row meets the condition of ${optionName("subset")}.`), warnings);

  const unclear = rowsWhere(probe, x, Number.isNaN);
  if (unclear.size === 0) return { outside, warnings };
  const columns = [...condition.columns];
  const lacking = new RowSet(input.rowCount);
  for (const name of columns) {
    input.each(name, (values, first) => {
      for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) lacking.add(first + i);
    });
  }
  for (let row = 0; row < input.rowCount; row++) {
    if (unclear.has(row) && !lacking.has(row))
      throw new DataError(`The condition of ${optionName("subset")} has no value on ${input.place(row)}.`);
  }
  return { outside, warnings, incomplete: [{ rows: unclear, columns }] };
}
