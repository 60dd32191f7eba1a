// Finds totals and subtotals by their numbers alone, whatever their labels.
import { brokenSubtotalsAmong } from "./broken-subtotals.ts";
import { ODDS_TO_LEAVE_OUT, ODDS_TO_WARN } from "./chance.ts";
import type { Findings } from "./findings.ts";
import { subtotalsAmong } from "./subtotals.ts";
import { type NumberColumn, oddsOf, tallyOf } from "./tally.ts";

/** Subtotals, their totals, and the grand total. Each level takes a few passes over the rows. */
const MOST_LEVELS = 3;
/** A row that is the sum of two is often data, as "before", "change" and "after" are. */
const LEAST_TERMS = 3;
/** In a series that doubles, each number is the sum of those before. So a lone sum must be over twice its terms. */
const EXCESS_OF_DOUBLING = 2;
/** A first or last row that is the sum of this many is worth a warning even if the numbers are small. */
const LEAST_TERMS_AT_EDGE = 4;

const NOTHING: Findings = { summaries: [], doubts: [] };

/** The row, anywhere, that is the sum of all the others. */
function grandTotalAmong(columns: readonly NumberColumn[], rows: readonly number[]): Findings {
  const all = tallyOf(columns, rows);
  const counts = rows.map((row) => all.sumsOfOthers(row));
  const most = counts.reduce((a, b) => Math.max(a, b), 0);
  if (most === 0) return NOTHING;
  const candidate = rows[counts.lastIndexOf(most)];
  const others = rows.filter((row) => row !== candidate);
  const match = tallyOf(columns, others).match(candidate);
  if (!match || match.sizes.size === 0) return NOTHING;

  const odds = oddsOf(match) / rows.length;
  // Beside its sums, a total may have any number of rates. But one sum among many numbers may be a balancing item.
  const isBroad = match.sizes.size > 1 || (match.isMostly && match.excess > EXCESS_OF_DOUBLING);
  if (odds >= ODDS_TO_LEAVE_OUT && isBroad && others.length >= LEAST_TERMS)
    return { summaries: [candidate], doubts: [] };
  const isAtEdge = candidate === rows[0] || candidate === rows.at(-1);
  const looksLikeTotal = isAtEdge && match.isMostly && match.excess > 1 && others.length >= LEAST_TERMS_AT_EDGE;
  return odds >= ODDS_TO_WARN || looksLikeTotal ? { summaries: [], doubts: [candidate] } : NOTHING;
}

/** The lowest level of sums that can be told for certain, or else the doubts of every search. */
function oneLevel(columns: readonly NumberColumn[], rows: readonly number[]): Findings {
  const searches = [
    subtotalsAmong(columns, rows),
    subtotalsAmong(columns, rows.toReversed()),
    grandTotalAmong(columns, rows),
  ];
  const fullest = searches.reduce((a, b) => (b.summaries.length > a.summaries.length ? b : a));
  return fullest.summaries.length > 0 ? fullest : { summaries: [], doubts: searches.flatMap(({ doubts }) => doubts) };
}

/** The rows that are sums of others. The time is linear in the number of rows. */
export function sumsAmong(columns: readonly NumberColumn[], rows: readonly number[]): Findings {
  const summaries = new Set<number>();
  const doubts: (readonly number[])[] = [];
  const numbered = rows.filter((row) => columns.some(({ values }) => !Number.isNaN(values[row])));
  for (let level = 0; level < MOST_LEVELS; level++) {
    const remaining = numbered.filter((row) => !summaries.has(row));
    const found = oneLevel(columns, remaining);
    doubts.push(found.doubts);
    if (found.summaries.length === 0) break;
    for (const row of found.summaries) summaries.add(row);
  }
  const kept = numbered.filter((row) => !summaries.has(row));
  doubts.push(brokenSubtotalsAmong(columns, kept));
  return { summaries: [...summaries], doubts: doubts.flat() };
}
