// With available cases: the rows that no equation can use, and what to say of those that only some can.
import { DataError, locate } from "../base/errors.ts";
import { count, list } from "../base/words.ts";
import { Frame } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { gappedColumnsOf, type Loss, lossOf } from "../model/available.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Declaration, Statement } from "../model/declaration.ts";
import { probeOf } from "../runtime/probe.ts";
import type { Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { type RowScope, rowsWhere } from "./rows.ts";

/** The data before any row was dropped, as the model sees them. */
function wholeFrame({ frame }: ModelBuilder, input: Table): Frame {
  return new Frame(input, probeOf(input, undefined), frame.leaves);
}

/** For each call of a block, the columns with gaps that its equations need. */
export function gapsOfBlocks(builder: ModelBuilder, input: Table): string[][] {
  const frame = wholeFrame(builder, input);
  return builder.blockCalls.calls.map(({ statements }) => [
    ...new Set(statements.flatMap((own) => gappedColumnsOf(own, frame))),
  ]);
}

function lossIn({ blockCalls }: ModelBuilder, statement: Statement, frame: Frame): Loss {
  const ofBlock = blockCalls.calls.find(
    ({ statements, loss }) => loss.columns.length > 0 && statements.includes(statement),
  );
  return ofBlock?.loss ?? lossOf(statement, frame);
}

/** The scope, without the rows that every equation loses. */
export function withoutUselessRows(scope: RowScope, builder: ModelBuilder, input: Table): RowScope {
  const frame = wholeFrame(builder, input);
  const losses = builder.statements.map((statement) => lossIn(builder, statement, frame));
  const toAll = losses.reduce<Scalar>((all, { rows }) => call("and", all, rows), 1);
  const columns = losses.flatMap((loss) => loss.columns);
  if (columns.length === 0) return scope;
  const rows = rowsWhere(frame.probe, toAll, (value) => value === 1);
  return { ...scope, incomplete: [...(scope.incomplete ?? []), { rows, columns }] };
}

/** Warnings that count the rows which each equation does without. One that has none left is refused. */
export function describeUnavailable(builder: ModelBuilder, { equations }: Declaration): string[] {
  const { statements, frame } = builder;
  const countOf = (condition: Scalar): number => rowsWhere(frame.probe, condition, (value) => value === 1).size;
  const titlesByLoss = new Map<string, string[]>();
  for (const [k, statement] of statements.entries()) {
    const loss = lossIn(builder, statement, frame);
    const rows = loss.columns.length === 0 ? 0 : countOf(loss.rows);
    if (rows === 0) continue;
    const gaps = loss.columns.flatMap((name) => {
      const lacking = countOf(call("and", loss.rows, call("missing", frame.raw(name))));
      return lacking > 0 ? `${name}: ${lacking}` : [];
    });
    const { title, location } = equations[k];
    if (rows === frame.table.rowCount)
      throw locate(new DataError(`Every row is missing a value that ${title} needs (${list(gaps)}).`), location);
    const lost = `${count(rows, "row")} with missing values (${list(gaps)})`;
    if (builder.isOfUnseenBlock(statement))
      throw new DataError(
        `There are ${lost} in ${title}, and its block would still count them. Give the block a subset, such as m.missing("${loss.columns[0]}").logicalNot().`,
      );
    titlesByLoss.set(lost, [...(titlesByLoss.get(lost) ?? []), title]);
  }
  return [...titlesByLoss].map(
    ([lost, titles]) => `Left ${lost} out of ${list(titles)}, but not out of the whole fit.`,
  );
}
