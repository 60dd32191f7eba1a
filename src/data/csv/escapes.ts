// R's write.table puts a backslash before a quote within a text, where other programs double the quote.
import { QUOTE } from "./records.ts";

const BACKSLASH = 92;
/** A backslash and a quote before a word, or after a figure at the end of a cell. Neither could close a quoted cell. */
const ESCAPED_QUOTE = /\\"[A-Za-z\d]|\d\\""[\t ,;|\r\n]/;

/** Whether these first lines are of a file that quotes its names and escapes its quotes. */
export function hasEscapedQuotes(bytes: Uint8Array): boolean {
  return bytes[0] === QUOTE && bytes.includes(BACKSLASH) && ESCAPED_QUOTE.test(new TextDecoder().decode(bytes));
}

/** Turns each escaped quote into a doubled one, in place. */
export function doubleEscapedQuotes(bytes: Uint8Array): void {
  for (let at = bytes.indexOf(BACKSLASH); at >= 0; at = bytes.indexOf(BACKSLASH, at + 1)) {
    if (bytes[at + 1] === QUOTE) bytes[at] = QUOTE;
  }
}
