// Finds the rows that the file's own tables and formulas show to be summaries.
import type { Findings } from "./findings.ts";
import type { Label } from "./labelled.ts";
import { Origin, type Sheet } from "./sheet.ts";
import type { Statistic } from "./statistics.ts";
import { isQuantity } from "./values.ts";

type Verdict = "data" | "doubt" | "summary";

/** What the file's own tables and formulas say of a row. */
function declaredVerdict(sheet: Sheet, row: number, label: Statistic | undefined): Verdict {
  const table = sheet.tables.find(({ bottom, totalsRows }) => bottom - totalsRows < row && row <= bottom);
  let summarisesColumn = false;
  let summarisesOther = false;
  for (let column = 0; column < sheet.width; column++) {
    summarisesColumn ||= sheet.origin(row, column) === Origin.summaryOfColumn;
    summarisesOther ||= sheet.origin(row, column) === Origin.summaryOfOther;
  }
  if (!table && !summarisesColumn && !summarisesOther) return "data";

  const quantities = sheet.filledColumns(row).filter((column) => isQuantity(sheet, row, column));
  const has = (origin: Origin, columns = quantities): boolean =>
    columns.some((column) => sheet.origin(row, column) === origin);
  if (table) {
    // Another table may stand beside the declared one, and go on past its end.
    const outside = quantities.filter((column) => column < table.left || column > table.right);
    return has(Origin.typed, outside) ? "doubt" : "summary";
  }
  // Among typed numbers, the mean of a column may stand in for a missing value.
  if (summarisesColumn) return label === "total" || label === "mean" || !has(Origin.typed) ? "summary" : "doubt";
  // Beside other numbers, a summary of another column is a moving average or the like.
  return has(Origin.typed) || has(Origin.formula) ? "data" : "summary";
}

/** The rows that the file's tables and formulas show to be summaries, and those that they put in doubt. */
export function declaredSummaries(sheet: Sheet, rows: readonly number[], labels: ReadonlyMap<number, Label>): Findings {
  const verdicts = rows.map((row) => declaredVerdict(sheet, row, labels.get(row)?.statistic));
  const summaries = rows.filter((_, k) => verdicts[k] === "summary");
  const doubts = rows.filter((_, k) => verdicts[k] === "doubt");
  // If most rows are made from those above, and have no label, they are a series that the sheet computes.
  const unlabelled = summaries.filter((row) => !labels.has(row));
  if (2 * unlabelled.length <= rows.length) return { summaries, doubts };
  return {
    summaries: summaries.filter((row) => labels.has(row)),
    doubts: [...doubts, ...unlabelled],
  };
}
