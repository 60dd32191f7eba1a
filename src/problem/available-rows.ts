// With available cases: the rows that no equation can use, and what to say of those that only some can.
import { DataError, locate } from "../base/errors.ts";
import { count, list } from "../base/words.ts";
import type { Table } from "../data/table.ts";
import { lackOfStatement } from "../model/available.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Declaration } from "../model/declaration.ts";
import { probeOf } from "../runtime/probe.ts";
import { columnsIn, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { type RowScope, rowsWhere } from "./rows.ts";

/** The scope, without the rows in which every equation lacks a value. */
export function withoutUselessRows(scope: RowScope, { statements }: ModelBuilder, input: Table): RowScope {
  const lacks = statements.map((statement) => lackOfStatement(statement, input));
  if (lacks.length === 0 || lacks.includes(0)) return scope;
  const inAll = lacks.reduce((a, b) => call("and", a, b));
  const rows = rowsWhere(probeOf(input, undefined), inAll, (value) => value === 1);
  const columns = columnsIn(lacks).map(({ name }) => name);
  return { ...scope, incomplete: [...(scope.incomplete ?? []), { rows, columns }] };
}

/** Warnings that count the rows which each equation does without. One that has none left is refused. */
export function describeUnavailable({ statements, frame }: ModelBuilder, { equations }: Declaration): string[] {
  const countOf = (condition: Scalar): number => rowsWhere(frame.probe, condition, (value) => value === 1).size;
  const titlesByLoss = new Map<string, { rows: number; tally: string; titles: string[] }>();
  for (const [k, statement] of statements.entries()) {
    const lack = lackOfStatement(statement, frame.table);
    const rows = lack === 0 ? 0 : countOf(lack);
    if (rows === 0) continue;
    const gaps = columnsIn([lack]).flatMap((column) => {
      const lacking = countOf(call("and", lack, call("missing", column)));
      return lacking > 0 ? `${column.name}: ${lacking}` : [];
    });
    const tally = list([...new Set(gaps)]);
    const { title, location } = equations[k];
    if (rows === frame.table.rowCount)
      throw locate(new DataError(`Every row is missing a value that ${title} needs (${tally}).`), location);
    const key = `${rows} ${tally}`;
    titlesByLoss.set(key, { rows, tally, titles: [...(titlesByLoss.get(key)?.titles ?? []), title] });
  }
  return [...titlesByLoss.values()].map(
    ({ rows, tally, titles }) =>
      `Left ${count(rows, "row")} with missing values (${tally}) out of ${list(titles)}, and kept them for the others.`,
  );
}
