// Leaves out the rows that summarise other rows: totals, subtotals, means and the like.
import { quote } from "../../../base/words.ts";
import type { DecimalMark } from "../../../data/cells.ts";
import { declaredSummaries } from "./declared.ts";
import type { Findings } from "./findings.ts";
import { startOfAppendix } from "./gaps.ts";
import { groupSummaries } from "./group-summaries.ts";
import { type Label, type LabelledRows, labelledSummaries, labelsOf, lastPlainRow } from "./labelled.ts";
import { rowsName } from "./places.ts";
import type { Sheet } from "./sheet.ts";
import { sumsAmong } from "./sums.ts";
import { suspects } from "./suspects.ts";
import { numberColumns } from "./tally.ts";

/** "row 92 of the sheet ("Total")". */
function described(sheet: Sheet, rows: readonly number[], labels: ReadonlyMap<number, Label>): string {
  const [first] = rows;
  const text = labels.get(first)?.text ?? sheet.text(first, sheet.filledColumns(first)[0]);
  return `${rowsName(rows)} of the sheet${text === undefined ? "" : ` (${quote(text)})`}`;
}

/** The rows that are sums of others. What stands at the foot may spoil the sums, so they are also sought without it. */
function unlabelledSums(table: LabelledRows, width: number): Findings {
  const { sheet, known, decimal } = table;
  const rows = table.rows.filter((row) => !known.has(row));
  const columns = numberColumns(sheet, rows, width, decimal);
  const inAll = sumsAmong(columns, rows);
  const lastPlain = lastPlainRow(table);
  const body = rows.slice(0, startOfAppendix(sheet, rows)).filter((row) => row <= lastPlain);
  if (inAll.summaries.length > 0 || body.length === rows.length) return inAll;
  const inBody = sumsAmong(columns, body);
  return { summaries: inBody.summaries, doubts: [...inAll.doubts, ...inBody.doubts] };
}

/** The rows of the table without those that summarise others, and those of them that a warning puts in doubt. */
export function withoutTotals(
  sheet: Sheet,
  rows: readonly number[],
  names: readonly string[],
  decimal: DecimalMark | undefined,
  warnings: string[],
): { readonly rows: readonly number[]; readonly doubts: ReadonlySet<number> } {
  // A label to the right of the header belongs to some working beside the table, and not to its row.
  const width = names.findLastIndex((name) => name !== "") + 1;
  const labels = labelsOf(sheet, rows, width);
  const summaries = new Set<number>();
  const doubts = new Set<number>();
  const record = (findings: Findings): void => {
    for (const row of findings.summaries) summaries.add(row);
    for (const row of findings.doubts) doubts.add(row);
  };
  const table: LabelledRows = { sheet, rows, labels, known: summaries, decimal };

  record(declaredSummaries(sheet, rows, labels));
  record(labelledSummaries(table));
  const foundByName = summaries.size;
  // A block of groups' totals adds up as the data do, so it is sought before the sums, and again once they are out.
  record(groupSummaries({ sheet, rows, width, decimal }, summaries));
  record(unlabelledSums(table, width));
  if (summaries.size > foundByName) {
    record(labelledSummaries(table));
    record(groupSummaries({ sheet, rows, width, decimal }, summaries));
  }
  record({ summaries: [], doubts: suspects(table) });

  const kept = rows.filter((row) => !summaries.has(row));
  const dropped = rows.filter((row) => summaries.has(row));
  if (dropped.length > 0)
    warnings.push(`Left out ${described(sheet, dropped, labels)} as totals or other summaries of the data.`);
  const doubtful = kept.filter((row) => doubts.has(row));
  if (doubtful.length > 0)
    warnings.push(
      `Read ${described(sheet, doubtful, labels)} as data. If that is a total or other summary, delete it.`,
    );
  return { rows: kept, doubts };
}
