// Finds a chain of subtotals by their numbers: each is the sum of the run of rows since the one before.
// It is a beam search, so it takes one pass over the rows.
import { ODDS_TO_LEAVE_OUT, ODDS_TO_WARN } from "./chance.ts";
import type { Findings } from "./findings.ts";
import { type Match, type NumberColumn, oddsOf, Tally } from "./tally.ts";

/** Totals of higher levels may stand between a subtotal and the next run. This many are passed over. */
const MOST_PASSED_OVER = 2;
/** A match by chance may lead a chain astray, so this many of the best are followed, beside the latest. */
const BEST_CHAINS = 2;
/** A row that is the sum of two is often data, as "before", "change" and "after" are. Some run must be this long. */
const LEAST_LONGEST_RUN = 3;

/** A chain, held by its last subtotal. The empty chain has no `previous`. */
interface Chain {
  readonly previous?: Chain;
  readonly position: number;
  readonly match?: Match;
  readonly runLength: number;
  readonly logOdds: number;
}

/** A chain that may go on, with a tally for each place where its next run may start. */
interface OpenChain {
  readonly chain: Chain;
  readonly tallies: Tally[];
}

/** The log of the odds that a subtotal adds. Each row of its run, and each start, was one more chance to match. */
function gainOf(match: Match, runLength: number, seen?: ReadonlySet<number>): number {
  // The subtotal of one row is a copy of it, which is evidence neither way.
  if (runLength === 1) return 0;
  return Math.log(oddsOf(match, seen) / (runLength * (MOST_PASSED_OVER + 1)));
}

/** The best of the chains that end at this row. */
function extended(open: readonly OpenChain[], row: number, position: number): Chain | undefined {
  let best: Chain | undefined;
  for (const { chain, tallies } of open) {
    for (const tally of tallies) {
      const match = tally.match(row);
      if (!match?.isMostly) continue;
      const logOdds = chain.logOdds + gainOf(match, tally.rowCount);
      if (!best || logOdds > best.logOdds)
        best = { previous: chain, position, match, runLength: tally.rowCount, logOdds };
    }
  }
  return best;
}

/** The subtotals of the chain that is least likely to be chance, in order. */
function bestChain(columns: readonly NumberColumn[], rows: readonly number[]): Chain[] {
  let best: Chain = { position: -1, runLength: 0, logOdds: 0 };
  let open: OpenChain[] = [{ chain: best, tallies: [] }];
  for (let position = 0; position < rows.length; position++) {
    const latest = extended(open, rows[position], position);
    for (const { tallies } of open) {
      if (tallies.length <= MOST_PASSED_OVER) tallies.push(new Tally(columns));
      for (const tally of tallies) tally.add(rows[position]);
    }
    if (!latest) continue;
    if (latest.logOdds >= best.logOdds) best = latest;
    open.sort((a, b) => b.chain.logOdds - a.chain.logOdds);
    open = [{ chain: latest, tallies: [] }, ...open.slice(0, BEST_CHAINS)];
  }
  const links: Chain[] = [];
  for (let link = best; link.previous; link = link.previous) links.push(link);
  return links.reverse();
}

/** The log of the odds against a chain. Sums that recur count once, since a design may repeat 1, 2, 3 for ever. */
function logOddsOf(links: readonly Chain[]): number {
  const seen = new Set<number>();
  let logOdds = 0;
  for (const { match, runLength } of links) {
    if (!match || [...match.sizes].every((size) => seen.has(size))) continue;
    logOdds += gainOf(match, runLength, seen);
    for (const size of match.sizes) seen.add(size);
  }
  return logOdds;
}

/** The subtotals that follow their runs in this order of the rows. Reverse the rows for those that head their runs. */
export function subtotalsAmong(columns: readonly NumberColumn[], rows: readonly number[]): Findings {
  const links = bestChain(columns, rows);
  const logOdds = logOddsOf(links);
  if (logOdds < Math.log(ODDS_TO_WARN)) return { summaries: [], doubts: [] };
  const found = links.map(({ position }) => rows[position]);
  const hasLongRun = links.some(({ runLength }) => runLength >= LEAST_LONGEST_RUN);
  // Each subtotal is borne out by the next, whose run starts there. So one alone is no chain.
  const sums = links.filter(({ runLength }) => runLength > 1);
  if (logOdds < Math.log(ODDS_TO_LEAVE_OUT) || !hasLongRun || sums.length < 2) return { summaries: [], doubts: found };

  // The last is borne out by the end of the table, or by a grand total there. If not, it must stand by itself.
  const last = links[links.length - 1];
  const endsTable = last.position >= rows.length - 2;
  if (endsTable || logOddsOf([last]) >= Math.log(ODDS_TO_WARN)) return { summaries: found, doubts: [] };
  return { summaries: found.slice(0, -1), doubts: found.slice(-1) };
}
