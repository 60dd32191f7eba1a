// Why a column's numbers may not be what a model takes them for. Each doubt is in words that follow the column's name.
import { optionName } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { isLongInteger, numberOf } from "./cells.ts";
import type { Table } from "./table.ts";
import { areCompactDates } from "./time/compact.ts";

type ValueLabels = ReadonlyMap<number, string>;

/** What questionnaires call an answer that is none. */
const NO_ANSWER =
  /missing|refus|don.?t know|unknown|no answer|not (asked|applicable|measured|recorded|stated|available|answered)|^n\/?a$/i;

/** The labelled values that occur, and the range of the others. */
function labelledIn(table: Table, name: string, labels: ValueLabels): { codes: number[]; low: number; high: number } {
  const codes = new Set<number>();
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  table.each(name, (values) => {
    for (const value of values) {
      if (labels.has(value)) codes.add(value);
      else if (!Number.isNaN(value)) {
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
  });
  return { codes: [...codes], low, high };
}

function doubtOfLabels(table: Table, name: string, labels: ValueLabels): string | undefined {
  const { codes, low, high } = labelledIn(table, name, labels);
  const labelOf = (code: number): string => labels.get(code) as string;
  // The ends of a scale are often its only labelled points, and lie one step beyond the others.
  const isFarOff = (code: number): boolean =>
    low <= high && Math.max(low - code, code - high) > Math.max(1, high - low);
  const special = codes.find((code) => NO_ANSWER.test(labelOf(code)) || isFarOff(code));
  if (special !== undefined)
    return `has the code ${special}, labelled ${quote(labelOf(special))}, which is used as a number. If it means missing, give ${optionName("na", labelOf(special))}.`;
  const areNumerals = codes.every((code) => /\d/.test(labelOf(code)) && numberOf(labelOf(code)) !== undefined);
  const differing = areNumerals ? codes.find((code) => numberOf(labelOf(code)) !== code) : undefined;
  if (differing === undefined) return undefined;
  const label = quote(labelOf(differing));
  return `is used as a number, which is its code and not its label: ${label} is ${differing}. To name a level by its label, write == ${label}.`;
}

export function doubtsOfNumbers(table: Table, name: string): readonly string[] {
  const column = table.column(name);
  const { labels, valueLabels } = column;
  if (labels) {
    const id = labels.find(isLongInteger);
    if (id === undefined) return table.meaning(name)?.doubts ?? [];
    return [
      `has whole numbers past 2^53, which are rounded when they are used as numbers, so different ones may be equal. Compare an id in quotes: == ${quote(id)}.`,
    ];
  }
  if (valueLabels) return [doubtOfLabels(table, name, valueLabels) ?? []].flat();
  if (!areCompactDates(column, table.rowCount)) return [];
  return [
    `looks like dates with no dashes, but is used as plain numbers, whose differences are not days or months. If it holds dates, give ${optionName("dates", "ymd")}.`,
  ];
}
