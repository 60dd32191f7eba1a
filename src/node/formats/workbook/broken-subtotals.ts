// Finds subtotals whose chain is broken, as it is when one of them is out of date. They are only put in doubt.
import { ODDS_TO_WARN } from "./chance.ts";
import { type NumberColumn, oddsOf, Tally, tallyOf } from "./tally.ts";

/** A row can stand out only from a run of this many. */
const LEAST_RUN = 2;
/** One right sum among wrong ones is no pattern. */
const LEAST_SUMS = 2;

/**
 * A run ends at a peak: a row that is above it in every column. If enough peaks are the sums of their runs, gives
 * those, and the other peaks that are above all the rest of the rows.
 */
export function brokenSubtotalsAmong(columns: readonly NumberColumn[], rows: readonly number[]): number[] {
  const sums: number[] = [];
  const otherPeaks: number[] = [];
  const seen = new Set<number>();
  let logOdds = 0;
  let run = new Tally(columns);
  for (const row of rows) {
    if (run.rowCount < LEAST_RUN || !run.isBelow(row)) {
      run.add(row);
      continue;
    }
    const match = run.match(row);
    if (match?.isMostly) {
      sums.push(row);
      logOdds += Math.log(oddsOf(match, seen));
      for (const size of match.sizes) seen.add(size);
    } else otherPeaks.push(row);
    run = new Tally(columns);
  }
  if (sums.length < LEAST_SUMS) return [];
  // There are at most (e n / k)^k ways to choose k sums among n rows.
  const logWays = sums.length * (1 + Math.log(rows.length / sums.length));
  if (logOdds - logWays < Math.log(ODDS_TO_WARN)) return [];

  const peaks = new Set([...sums, ...otherPeaks]);
  const rest = tallyOf(
    columns,
    rows.filter((row) => !peaks.has(row)),
  );
  return [...sums, ...otherPeaks.filter((row) => rest.isBelow(row))];
}
