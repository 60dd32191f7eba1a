// Tells the formulas that summarise other rows from those that compute data. No formula is ever evaluated.
import { dateOfSerial } from "./dates.ts";
import { columnOfLetters } from "./places.ts";
import { Kind, Origin, type Sheet } from "./sheet.ts";

const SUMMARY_FUNCTION =
  /\b(SUM|SUBTOTAL|AGGREGATE|AVERAGE|MEDIAN|MODE|MIN|MAX|COUNT|STDEV|VAR|QUARTILE|PERCENTILE|GEOMEAN)[A-Z.]*\(/;
/** SUMIF, AVERAGEIFS, MEDIAN(IF(...)) and their kin summarise the rows that meet a criterion. */
const CONDITIONAL =
  /\b(SUM|AVERAGE|COUNT|MIN|MAX)IFS?\(|\b(SUM|AVERAGE|MEDIAN|MIN|MAX|STDEV|VAR)[A-Z.]*\((IF|FILTER)\(/;
/** A grand total is often written as its subtotals added up: B5+B9+B14. */
const SUM_OF_CELLS = /^\+?[A-Z$]+\d+(\s*\+\s*[A-Z$]+\d+)+$/;
/** A cell or a range, with the mark that puts it on another sheet. A bracket after it would make it a function. */
const REFERENCE = /(!?)(?<![\w.$])\$?([A-Z]{1,3})\$?(\d+)(?::\$?([A-Z]{1,3})\$?(\d+))?(?![\w(!])/g;

/** The origin of a cell that has this formula, in A1 notation. `tables` must be known by then. */
export function originOf(formula: string, row: number, column: number, sheet: Sheet): Origin {
  const code = formula.toUpperCase().replace(/"[^"]*"|^=/g, "");
  if (!SUMMARY_FUNCTION.test(code) && !SUM_OF_CELLS.test(code)) return Origin.formula;
  // Sales[amount] is a whole column of a declared table.
  if (code.includes("[")) {
    const isBelowTables = sheet.tables.length > 0 && sheet.tables.every(({ bottom }) => row > bottom);
    return isBelowTables ? Origin.summaryOfOther : Origin.formula;
  }
  let rowsOfColumn = 0;
  let rowsOfOthers = 0;
  for (const [, elsewhere, left, top, right = left, bottom = top] of code.matchAll(REFERENCE)) {
    const first = Number(top) - 1;
    const last = Number(bottom) - 1;
    // The criterion is often the label in the formula's own row.
    if (!elsewhere && first === row && last === row && CONDITIONAL.test(code)) continue;
    // What draws on another sheet, or on its own row, is data: a running sum, or a share of the total.
    if (elsewhere || (first <= row && row <= last)) return Origin.formula;
    const isOwnColumn = columnOfLetters(left) <= column && column <= columnOfLetters(right);
    const rows = last - first + 1;
    if (isOwnColumn) rowsOfColumn += rows;
    else rowsOfOthers = Math.max(rowsOfOthers, rows);
  }
  // One cell above, as in MAX(B4,0), is a recursion. A group of one row is still written as a range.
  if (rowsOfColumn > 1 || (rowsOfColumn === 1 && code.includes(":"))) return Origin.summaryOfColumn;
  return rowsOfOthers > 1 ? Origin.summaryOfOther : Origin.formula;
}

/** Some writers store 0 as the value of every formula. Marks as uncomputed those of a column where all are 0. */
export function distrustZeros(sheet: Sheet): void {
  for (let column = 0; column < sheet.width; column++) {
    const rows: number[] = [];
    for (let row = 0; row < sheet.height; row++) if (sheet.origin(row, column) !== Origin.typed) rows.push(row);
    const isZero = (row: number): boolean => {
      const kind = sheet.kind(row, column);
      const zero = kind === Kind.date ? dateOfSerial(0, sheet.is1904) : 0;
      return kind !== Kind.text && sheet.value(row, column) === zero;
    };
    if (rows.every(isZero))
      for (const row of rows) sheet.set(row, column, Kind.uncomputed, 0, sheet.origin(row, column));
  }
}
