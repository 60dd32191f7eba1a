// Decodes text as spreadsheets, editors and word processors save it.
import { OptionError } from "./errors.ts";
import { quote } from "./words.ts";

const UTF8 = new TextDecoder();

/** What the UTF-8 decoder puts in place of a byte that is not valid. */
const REPLACEMENT = "\uFFFD";
/** Western text has accented letters one or two at a time. Three invalid bytes in a row suggest another alphabet. */
const FOREIGN_RUN = REPLACEMENT.repeat(3);
/** Up to this many bytes, ASCII is decoded faster by hand than by a call of `TextDecoder`. */
const SHORT_TEXT = 16;

/** Bytes 0x80 to 0x9f of Windows-1252. Some versions of Node decode that code page as Latin-1, which lacks them. */
const WINDOWS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** Decodes Windows-1252. */
export function decodeWindows(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += WINDOWS[byte - 0x80] ?? String.fromCharCode(byte);
  return text;
}

/** In bytes read as Latin-1: a UTF-8 sequence of two, three or four bytes, or else any one byte beyond ASCII. */
const NON_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/**
 * Decodes UTF-8, and takes any byte that is not valid there as Windows-1252. It calls `onForeign` if the text looks as
 * if it were in some other code page.
 */
export function decodeText(bytes: Uint8Array, onForeign?: () => void): string {
  const isShortAscii = bytes.length <= SHORT_TEXT && bytes.every((byte) => byte < 128);
  const text = isShortAscii ? String.fromCharCode(...bytes) : UTF8.decode(bytes);
  if (!text.includes(REPLACEMENT)) return text;
  if (text.includes(FOREIGN_RUN)) onForeign?.();
  let latin = "";
  for (const byte of bytes) latin += String.fromCharCode(byte);
  return latin.replace(NON_ASCII, (letter) => {
    const sequence = Uint8Array.from(letter, (c) => c.charCodeAt(0));
    const decoded = UTF8.decode(sequence);
    return decoded.includes(REPLACEMENT) ? decodeWindows(sequence) : decoded;
  });
}

/** How many bytes are examined for UTF-16 that has no byte-order mark. */
const SNIFFED_BYTES = 400;

/** The name of the UTF-16 encoding that a file's first bytes show, or undefined if they show none. */
export function wideEncoding(head: Uint8Array): string | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  // UTF-16 writes an ASCII character as that byte and a zero, so zeros gather at the even or at the odd positions.
  const sniffed = head.subarray(0, SNIFFED_BYTES);
  let evenZeros = 0;
  let oddZeros = 0;
  for (const [position, byte] of sniffed.entries()) {
    if (byte !== 0) continue;
    if (position % 2 === 0) evenZeros++;
    else oddZeros++;
  }
  const more = Math.max(evenZeros, oddZeros);
  const fewer = Math.min(evenZeros, oddZeros);
  // A zero in one byte of six means that a third of the characters are ASCII.
  const hasEnoughAscii = more >= sniffed.length / 6;
  // Binary data have zeros too, but on both sides.
  const isOneSided = more > 4 * fewer;
  if (!hasEnoughAscii || !isOneSided) return undefined;
  return oddZeros > evenZeros ? "utf-16le" : "utf-16be";
}

/** Decodes a whole file: as UTF-16 if it is that, and otherwise as `decodeText` does. */
export function decodeFile(bytes: Uint8Array, onForeign?: () => void): string {
  const wide = wideEncoding(bytes);
  return wide ? new TextDecoder(wide).decode(bytes) : decodeText(bytes, onForeign);
}

/** What to read in place of each typeset operator, and of each invisible character. */
const TYPESET: Readonly<Record<string, string>> = {
  "−": "-",
  "–": "-",
  "—": "-",
  "‐": "-",
  "‑": "-",
  "×": "*",
  "·": "*",
  "⋅": "*",
  "∗": "*",
  "÷": "/",
  "∼": "~",
  ˆ: "^",
  "≤": "<=",
  "≥": ">=",
  "≠": "!=",
  "\u200b": " ", // zero-width space
  "\u2060": " ", // word joiner
  "\ufeff": " ", // byte-order mark
  "\u00ad": " ", // soft hyphen
};

/**
 * The pieces of code that `plainCode` looks at. Comments and plain quotes match first, which protects what is in them.
 */
const PIECES = new RegExp(
  [
    "#.*", // a comment
    "`[^`\\n]*`", // a name in backticks
    '"[^"\\n]*"', // text in plain quotes
    "'[^'\\n]*'",
    '[“„«"][^“”„«»"\\n]*[”“»"]', // text in typeset quotes
    "[‘‚'][^‘’'\\n]*[’‘']",
    `[${Object.keys(TYPESET).join("")}]`,
  ].join("|"),
  "g",
);

/**
 * Turns the typeset quotes and operators of code that was pasted from a word processor or a PDF back into plain ones.
 * Comments, and whatever stands inside quotes or backticks, are left as they are.
 */
export function plainCode(code: string): string {
  return code.normalize().replace(PIECES, (piece) => {
    const isCommentOrPlainlyQuoted = /^(#|([`"']).*\2$)/.test(piece);
    if (isCommentOrPlainlyQuoted) return piece;
    const mark = /^[‘‚']/.test(piece) ? "'" : '"';
    return TYPESET[piece] ?? mark + piece.slice(1, -1) + mark;
  });
}

/** Within a model file's quotes or backticks, \u0022 is the character of that code. So any name or level can be written. */
export function unescaped(text: string): string {
  return text.replace(/\\u([0-9a-fA-F]{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

export function unknownEncoding(name: string): OptionError {
  return new OptionError(`The encoding ${quote(name)} is not known. Use a name such as windows-1251 or shift_jis.`);
}
