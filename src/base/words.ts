// Pieces of messages: lists, counts, quotations, and guesses at a misspelt word.

const LONGEST_QUOTE = 60;
/** The edit distance takes quadratic time, and no typed word is longer than this. */
const LONGEST_WORD = 200;
/** How many of the known words a message lists, when it has no guess. */
const MOST_LISTED = 12;

/** "a, b and c", cut short past `most` items. */
export function list(items: readonly string[], most = 8, joiner = "and"): string {
  if (items.length > most) return `${items.slice(0, most).join(", ")} and ${items.length - most} more`;
  if (items.length < 2) return items.join("");
  return `${items.slice(0, -1).join(", ")} ${joiner} ${items.at(-1)}`;
}

/** "1 row", "2,500 rows". */
export function count(n: number, noun: string, plural = `${noun}s`): string {
  return `${String(n).replace(/\B(?=(\d{3})+$)/g, ",")} ${n === 1 ? noun : plural}`;
}

/** A number to four significant digits, for messages. */
export function brief(value: number): string {
  return Number.isFinite(value) ? String(Number(value.toPrecision(4))) : String(value);
}

/** Text in double quotes, cut short if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - "...".length)}...` : text);
}

/**
 * The optimal string alignment distance: the fewest insertions, deletions, substitutions and swaps of neighbours that
 * turn one word into the other. Entry j of row i is the distance between the first i letters of a and the first j of b.
 */
function editDistance(a: string, b: string): number {
  let twoRowsUp: number[] = [];
  let rowAbove = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = a[i - 1] === b[j - 1] ? 0 : 1;
      row[j] = Math.min(rowAbove[j] + 1, row[j - 1] + 1, rowAbove[j - 1] + substitution);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (isSwap) row[j] = Math.min(row[j], twoRowsUp[j - 2] + 1);
    }
    twoRowsUp = rowAbove;
    rowAbove = row;
  }
  return rowAbove[b.length];
}

/** The known word that `word` most likely misspells, ignoring case. Undefined if none is close. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  // About one slip in four letters is allowed. With more, a short word would match almost anything.
  const mostEdits = Math.floor((word.length + 1) / 4);
  let best: string | undefined;
  let distanceToBeat = mostEdits + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= distanceToBeat) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < distanceToBeat) {
      best = candidate;
      distanceToBeat = distance;
    }
  }
  return best;
}

/** A sentence that offers the nearest known word, or else lists them as "The <plural> are ...". */
export function suggest(word: string, known: readonly string[], plural: string): string {
  const guess = nearest(word, known);
  if (guess !== undefined) return `Did you mean ${quote(guess)}?`;
  const named = known.filter((name) => name !== "");
  return named.length === 0 ? `There are no ${plural}.` : `The ${plural} are ${list(named, MOST_LISTED)}.`;
}
