// A model file as tokens, split into statements. Every token knows its place, which mathjs's trees do not.
import { plainCode, unescaped } from "../base/encoding.ts";
import { type Location, locate, ModelError } from "../base/errors.ts";

export interface Token {
  /** A `quoted` name was written in backticks, and a `formula` is all that stands inside design(...). */
  readonly kind: "number" | "name" | "quoted" | "text" | "formula" | "symbol";
  readonly text: string;
  readonly offset: number;
}

/** What a piece of the text can be. Each is the name of a group in `TOKEN`. */
type Match = Exclude<Token["kind"], "formula"> | "newline" | "skip";

const MATCHES: readonly Match[] = ["skip", "symbol", "name", "newline", "number", "quoted", "text"];

const TOKEN = new RegExp(
  [
    String.raw`(?<newline>\n)`,
    String.raw`(?<skip>[^\S\n]+|#[^\n]*)`,
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)`,
    String.raw`(?<name>[\p{L}_][\p{L}\p{M}\p{N}_]*(?:\.[\p{L}\p{M}\p{N}_]+)*)`,
    "(?<quoted>`[^`\\n]*`)",
    String.raw`(?<text>"[^"\n]*"|'[^'\n]*')`,
    String.raw`(?<symbol>[=!<>]=|\*\*|&&|\|\||%(?:[*/ox]|in)?%|::|~=|<>|\S)`,
  ].join("|"),
  "uy",
);
/** The brackets of a formula, and the quotes and comments within which a bracket does not count. */
const FORMULA_PART = /`[^`\n]*`|"[^"\n]*"|'[^'\n]*'|#[^\n]*|[()]/g;

const WORD_OPERATORS: readonly string[] = ["and", "or", "not"];
export const OPERATORS: readonly string[] = [
  "+",
  "-",
  "*",
  "/",
  "^",
  "==",
  "!=",
  "<",
  "<=",
  ">",
  ">=",
  ...WORD_OPERATORS,
];
const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]" };
/** Deeper nesting is refused, so that it cannot overflow the call stack. */
export const MOST_DEPTH = 100;

export function isSymbol(token: Token | undefined, ...texts: readonly string[]): boolean {
  return token?.kind === "symbol" && texts.includes(token.text);
}

/** Whether the token is a name, with or without backticks. */
export function isName(token: Token | undefined): boolean {
  return token?.kind === "name" || token?.kind === "quoted";
}

/** The text of a model file, which turns offsets into places. */
export class SourceText {
  readonly text: string;
  readonly #file: string | undefined;
  readonly #lineStarts: number[];
  readonly #isUnseen: boolean;

  /** A text `isUnseen` if a program wrote it, so that its lines would mean nothing to the reader of a message. */
  constructor(text: string, file: string | undefined, { isUnseen = false } = {}) {
    this.#isUnseen = isUnseen;
    const withoutMark = text.replace(/^\uFEFF/, "");
    this.text = plainCode(withoutMark.replace(/\r\n?|[\u0085\u2028\u2029]/g, "\n"));
    this.#file = file;
    this.#lineStarts = [0, ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1)];
  }

  locationAt(offset: number): Location {
    const starts = this.#lineStarts;
    // Binary search for the last line that starts at or before the offset.
    let line = 0;
    let after = starts.length;
    while (after - line > 1) {
      const middle = (line + after) >> 1;
      if (starts[middle] <= offset) line = middle;
      else after = middle;
    }
    const end = after < starts.length ? starts[after] - 1 : this.text.length;
    const text = this.text.slice(starts[line], end);
    return { file: this.#file, line: line + 1, column: offset - starts[line] + 1, text };
  }

  /** The place that a message about the model or the data is to give, if any. */
  placeAt(offset: number): Location | undefined {
    return this.#isUnseen ? undefined : this.locationAt(offset);
  }

  /** An error that points at this offset. The caller throws it. */
  error(offset: number, message: string): ModelError {
    return locate(new ModelError(message), this.locationAt(offset));
  }
}

/**
 * The formula that starts at `offset`, and runs to the bracket that closes `design(`. Formulas have a parser of their
 * own, so it is one token. Its comments become spaces, which keeps the offsets within it right.
 */
function formulaAt(source: SourceText, offset: number): Token {
  let depth = 1;
  FORMULA_PART.lastIndex = offset;
  for (let part = FORMULA_PART.exec(source.text); part; part = FORMULA_PART.exec(source.text)) {
    if (part[0] === "(") depth++;
    if (part[0] === ")") depth--;
    if (depth > 0) continue;
    const text = source.text
      .slice(offset, part.index)
      .replace(FORMULA_PART, (found) => (found.startsWith("#") ? " ".repeat(found.length) : found));
    return { kind: "formula", text, offset };
  }
  throw source.error(offset - 1, "This bracket is never closed.");
}

/** The piece of the text that starts at `offset`. Any character matches some group. */
function matchAt(source: SourceText, offset: number): [kind: Match, written: string] {
  TOKEN.lastIndex = offset;
  const groups = TOKEN.exec(source.text)?.groups ?? {};
  const kind = MATCHES.find((name) => groups[name]) as Match;
  return [kind, groups[kind]];
}

/** Keeps the stack of open brackets up to date, and refuses a bracket that does not fit it. */
function trackBrackets(token: Token, open: Token[], source: SourceText): void {
  if (isSymbol(token, "(", "[")) {
    open.push(token);
    if (open.length > MOST_DEPTH) throw source.error(token.offset, `Brackets nest over ${MOST_DEPTH} deep.`);
  } else if (isSymbol(token, ")", "]")) {
    const opener = open.pop();
    if (!opener) throw source.error(token.offset, "This bracket closes nothing.");
    if (CLOSERS[opener.text] !== token.text) throw source.error(token.offset, `Expected ${CLOSERS[opener.text]} here.`);
  }
}

/** The tokens of each statement. A line goes on while a bracket is open, or if it ends in an operator, a comma, = or ~. */
export function tokenize(source: SourceText): Token[][] {
  const statements: Token[][] = [[]];
  const open: Token[] = [];
  let offset = 0;
  while (offset < source.text.length) {
    const start = offset;
    const [match, written] = matchAt(source, start);
    offset += written.length;
    if (match === "skip") continue;
    const tokens = statements[statements.length - 1];
    const last = tokens.at(-1);
    if (match === "newline") {
      const goesOn = open.length > 0 || isSymbol(last, ...OPERATORS, ",", "=", "~");
      if (last && !goesOn) statements.push([]);
      continue;
    }
    const kind = match === "name" && WORD_OPERATORS.includes(written) ? "symbol" : match;
    const text = kind === "quoted" || kind === "text" ? unescaped(written.slice(1, -1)) : written;
    const token = { kind, text, offset: start };
    tokens.push(token);
    trackBrackets(token, open, source);
    if (isSymbol(token, "(") && last?.kind === "name" && last.text === "design") {
      const formula = formulaAt(source, offset);
      tokens.push(formula);
      offset += formula.text.length;
    }
  }
  if (open.length > 0) throw source.error(open[open.length - 1].offset, "This bracket is never closed.");
  return statements.filter((tokens) => tokens.length > 0);
}

/** Splits at the tokens that `isCut` picks outside all brackets. Those tokens are left out. */
export function splitOutside(tokens: readonly Token[], isCut: (token: Token, position: number) => boolean): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const [position, token] of tokens.entries()) {
    if (isSymbol(token, "(", "[")) depth++;
    if (isSymbol(token, ")", "]")) depth--;
    if (depth === 0 && isCut(token, position)) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts;
}

/** The tokens as the user wrote them, but on one line, with no comments, and with single spaces. */
export function writtenText(tokens: readonly Token[], source: SourceText): string {
  const pieces = tokens.map(({ kind, text, offset }, k) => {
    // Within quotes, the text that was written may have escapes, and so be longer than the token's.
    const isQuoted = kind === "text" || kind === "quoted";
    const end = isQuoted ? source.text.indexOf(source.text[offset], offset + 1) + 1 : offset + text.length;
    const written = source.text.slice(offset, end);
    const followsSpace = k > 0 && /\s/.test(source.text[offset - 1]);
    return followsSpace ? ` ${written}` : written;
  });
  return pieces.join("").replace(/\s*\n\s*/g, " ");
}
