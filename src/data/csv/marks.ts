// Which decimal mark each column of a delimited file uses. 1,234 and 1.234 are numbers under either.
import { optionName } from "../../base/options.ts";
import { quote } from "../../base/words.ts";
import { type DecimalMark, localNumberOf } from "../cells.ts";

export interface Mark {
  /** Undefined if the file does not show it. */
  readonly mark: DecimalMark | undefined;
  /** A warning for whoever uses the column, in words that follow its name. */
  readonly doubt?: string;
}

/** A question seldom has more answers to choose from. */
const MOST_ANSWERS = 20;

/** The set's member, if it has exactly one. */
function onlyMember<T>(set: ReadonlySet<T>): T | undefined {
  return set.size === 1 ? [...set][0] : undefined;
}

function mayHaveFraction(cell: string): boolean {
  return /^[^A-Za-z]*[.,]\d/.test(cell);
}

/** The mark under which alone the cell is a number. */
function markShownBy(cell: string): DecimalMark | undefined {
  const readsWithPoint = localNumberOf(cell, ".") !== undefined;
  const readsWithComma = localNumberOf(cell, ",") !== undefined;
  if (readsWithPoint === readsWithComma) return undefined;
  return readsWithPoint ? "." : ",";
}

/** Whether the cell may be two answers to one question, as 1,3 is. */
function isLikeAnswers(cell: string): boolean {
  const [, first, second] = (/^([1-9]\d?),([1-9]\d?)$/.exec(cell) ?? []).map(Number);
  return (first < 10 && second < 10 && first !== second) || (first < second && second <= MOST_ANSWERS);
}

/** Whether a column is so surely one of numbers that its mark can speak for others. */
function isWitness(cells: readonly string[], mark: DecimalMark): boolean {
  return cells.every((cell) => localNumberOf(cell, mark) !== undefined) && !cells.every(isLikeAnswers);
}

/** The mark of each column, from its first cells. A column that shows none takes that of the others, if they agree. */
export function marksOf(names: readonly string[], columns: readonly (readonly string[])[], delimiter: string): Mark[] {
  const fractions = columns.map((cells) => cells.filter(mayHaveFraction));
  const own = fractions.map((cells) => onlyMember(new Set(cells.flatMap((cell) => markShownBy(cell) ?? []))));
  const witnesses = own.flatMap((mark, k) => (mark && isWitness(fractions[k], mark) ? [{ mark, name: names[k] }] : []));
  const fileMark = onlyMember(new Set(witnesses.map(({ mark }) => mark)));

  return own.map((mark, k) => {
    if (mark || !fileMark) return { mark };
    const otherMark = fileMark === "." ? "," : ".";
    const inDoubt = fractions[k].find(
      (cell) => cell.includes(otherMark) && localNumberOf(cell, otherMark) !== undefined,
    );
    // Where commas part the cells, the point is all but certain to be the decimal mark.
    if (inDoubt === undefined || (delimiter === "," && fileMark === ".")) return { mark: fileMark };
    const taken = delimiter === "," ? "." : fileMark;
    const reading = `has numbers such as ${quote(inDoubt)}, which is read as ${localNumberOf(inDoubt, taken)}`;
    const evidence = `${witnesses[0].name} has a decimal ${fileMark === "." ? "point" : "comma"}`;
    const remedy = optionName("decimal", taken === "." ? "," : ".");
    return {
      mark: taken,
      doubt: `${reading}, ${taken === fileMark ? "since" : "though"} ${evidence}. If that is wrong, give ${remedy}.`,
    };
  });
}
