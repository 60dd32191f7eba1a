// Available cases: a row that lacks one of an equation's columns is left out of that equation alone.

import type { Frame } from "../data/frame.ts";
import { columnsIn, isCall, postOrder, type Scalar, spansIn, usesParameters, usesSpans } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, scalar } from "../tensor/value.ts";
import type { Statement } from "./declaration.ts";

/** The rows that an equation does without. */
export interface Loss {
  /** 1 in those rows, and 0 in the others. */
  readonly rows: Scalar;
  /** Each of those rows lacks some of these. */
  readonly columns: readonly string[];
}

/** One call of a block. Its equations have the same rows, as its counts and penalties must. */
interface BlockCall {
  readonly statements: readonly Statement[];
  readonly loss: Loss;
}

function scalarsIn({ tensor }: Statement): Scalar[] {
  const { core, factors } = tensor.value.form;
  return [...core, ...factors.flatMap((factor) => factor?.entries ?? [])];
}

/** A sum over other rows would pass one row's gap on to the others, so every row must have these columns. */
export function summedColumnsOf(statements: readonly Statement[]): string[] {
  return columnsIn(spansIn(statements.flatMap(scalarsIn))).map(({ name }) => name);
}

/**
 * The statement's columns that have gaps, but for those that it deals with itself by `missing`. A column counts even in a
 * branch that a row does not take: `where(treat, y / p, 0) - mu` would be biased if only the treated could be left out.
 */
export function gappedColumnsOf(statement: Statement, { table }: Frame): string[] {
  const tested = postOrder(scalarsIn(statement)).flatMap((node) => (isCall(node, "missing") ? node.args : []));
  const handled = columnsIn(tested).map(({ name }) => name);
  const hasGap = (name: string): boolean =>
    !table.column(name).complete && table.find(name, Number.isNaN) !== undefined;
  return [...statement.tensor.columns].filter((name) => !handled.includes(name) && hasGap(name));
}

function anyOf(conditions: readonly Scalar[]): Scalar {
  const distinct = [...new Set(conditions)].filter((condition) => condition !== 0);
  return distinct.length === 0 ? 0 : distinct.reduce((a, b) => call("or", a, b));
}

/** 1 where a row lacks any of the columns. */
function lacksAny(columns: readonly string[], frame: Frame): Scalar {
  return anyOf(columns.map((name) => call("missing", frame.raw(name))));
}

/** 1 where a condition holds or has no value. One that a row does not settle by itself may hold anywhere. */
function mayHold(condition: Scalar): Scalar {
  if (usesParameters(condition) || usesSpans(condition)) return 1;
  return call("or", call("missing", condition), call("ne", condition, 0));
}

/** 0 in the rows where a subset makes x 0, and 1 in the others. */
function withinSubset(x: Scalar): Scalar {
  if (x === 0) return 0;
  if (!isCall(x, "where") || x.args[2] !== 0) return 1;
  return call("and", mayHold(x.args[0]), withinSubset(x.args[1]));
}

/** The rows of its subset that a statement loses. */
export function lossOf(statement: Statement, frame: Frame): Loss {
  const columns = gappedColumnsOf(statement, frame);
  if (columns.length === 0) return { rows: 0, columns };
  const inSubset = anyOf(statement.tensor.value.form.core.map(withinSubset));
  return { rows: call("and", lacksAny(columns, frame), inSubset), columns };
}

/** The statement, which counts as 0 in the rows that it loses. */
export function onAvailableRows(statement: Statement, frame: Frame): Statement {
  const columns = gappedColumnsOf(statement, frame);
  if (columns.length === 0) return statement;
  const isComplete = new Tensor(scalar(call("not", lacksAny(columns, frame))));
  return { ...statement, tensor: statement.tensor.where(isComplete, 0) };
}

/** The calls of blocks that a model's text has made. */
export class BlockCalls {
  readonly calls: BlockCall[] = [];
  /** For each call, the columns with gaps that an earlier declaration of the model found in it. */
  gaps: readonly (readonly string[])[] = [];
  readonly #frame: Frame;
  readonly #statements: readonly Statement[];

  /** `statements` is the model's own list, which grows as blocks run. */
  constructor(frame: Frame, statements: readonly Statement[]) {
    this.#frame = frame;
    this.#statements = statements;
  }

  /** Runs a block with the subset that it was given, less the rows that have gaps in its columns. */
  run<S, T>(subset: S, declare: (subset: S | Tensor) => T): T {
    const columns = this.gaps[this.calls.length] ?? [];
    const given = subset instanceof Tensor && subset.shape.length === 0 ? subset : undefined;
    const isNarrowed = columns.length > 0 && (subset === undefined || given !== undefined);
    const lacks = isNarrowed ? lacksAny(columns, this.#frame) : 0;
    const rows = given && isNarrowed ? call("and", lacks, mayHold(entries(given.value)[0])) : lacks;
    const own: Statement[] = [];
    this.calls.push({ statements: own, loss: { rows, columns: isNarrowed ? columns : [] } });
    const before = this.#statements.length;
    const result = declare(isNarrowed ? new Tensor(scalar(call("not", lacks))).logicalAnd(given ?? 1) : subset);
    own.push(...this.#statements.slice(before));
    return result;
  }

  /** The outermost call that made the statement. */
  callOf(statement: Statement): BlockCall | undefined {
    return this.calls.find(({ statements }) => statements.includes(statement));
  }
}
