// A header that is one name short. Either the rows begin with R's row names, or each ends in a spare delimiter. To take
// one for the other would give every column its neighbour's name.
import { quote } from "../../base/words.ts";

export interface SplitRecord {
  readonly cells: readonly string[];
  readonly startsWithQuote: boolean;
  readonly endsWithQuote: boolean;
}

export interface Names {
  /** One for each field of a record. Row names and a spare last field have the empty one. */
  readonly names: readonly string[];
  /** The last field is taken for a spare one only since it has been empty so far. */
  readonly hasSpareField?: boolean;
  readonly warning?: string;
}

const WHOLE_NUMBER = /^\d+$/;
/** A first column with such a name is expected to count the rows. */
const NAME_OF_ID = /id$|^(id|no?|nr|#|row|index|obs|case|subject|record|patient)(\b|_)/i;

/** Row names are distinct. Each is quoted or a word, or else they are the rising numbers that a subset of rows keeps. */
function mayBeRowNames(body: readonly SplitRecord[]): boolean {
  const firsts = body.map(({ cells }) => cells[0]);
  const rises = (name: string, k: number): boolean =>
    WHOLE_NUMBER.test(name) && !(Number(name) <= Number(firsts[k - 1]));
  const isRowName = (name: string, k: number): boolean =>
    body[k].startsWithQuote || !/^[-\d.]+$/.test(name) || rises(name, k);
  return new Set(firsts).size === firsts.length && firsts.every(isRowName);
}

/** `lastIsFilled` says that a row further down has been seen to have a value in the field beyond the header. */
export function namesOf(header: readonly string[], body: readonly SplitRecord[], lastIsFilled: boolean): Names {
  const isOneShort = body.length > 0 && body.every(({ cells }) => cells.length === header.length + 1);
  if (!isOneShort) return { names: header };
  const isLastACell = lastIsFilled || body.some(({ cells, endsWithQuote }) => endsWithQuote || cells.at(-1) !== "");
  const isPlausible = mayBeRowNames(body);
  if (isLastACell) return { names: isPlausible ? ["", ...header] : header };

  const spare = { names: [...header, ""], hasSpareField: true };
  if (!isPlausible || NAME_OF_ID.test(header[0])) return spare;
  // R quotes its row numbers, and no other number.
  const areRowNumbers = body.every(({ cells, startsWithQuote }) => startsWithQuote && WHOLE_NUMBER.test(cells[0]));
  const rowNames = { names: ["", ...header] };
  const doubt = "Each row has one cell more than the header, and its last is empty.";
  return areRowNumbers
    ? {
        ...rowNames,
        warning: `${doubt} The first is taken for R's row name. If it is ${quote(header[0])}, end the header with a delimiter too.`,
      }
    : {
        ...spare,
        warning: `${doubt} The first is taken for ${quote(header[0])}. If it is R's row name, write the file with row.names = FALSE.`,
      };
}
