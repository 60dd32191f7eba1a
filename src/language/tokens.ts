// A model file as tokens, split into statements. Every token knows its place, which mathjs's trees do not.
import { plainCode } from "../base/encoding.ts";
import { type Location, locate, ModelError } from "../base/errors.ts";

export interface Token {
  /** A `quoted` name was written in backticks, and a `formula` is all that stands inside design(...). */
  readonly kind: "number" | "name" | "quoted" | "text" | "formula" | "symbol";
  readonly text: string;
  readonly offset: number;
}

const TOKEN = new RegExp(
  [
    String.raw`(?<newline>\n)`,
    String.raw`(?<skip>[^\S\n]+|#[^\n]*)`,
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)`,
    String.raw`(?<name>[\p{L}_][\p{L}\p{M}\p{N}_]*)`,
    "(?<quoted>`[^`\\n]*`)",
    String.raw`(?<text>"[^"\n]*"|'[^'\n]*')`,
    String.raw`(?<symbol>[=!<>]=|\*\*|&&|\|\||\S)`,
  ].join("|"),
  "uy",
);
const FORMULA_PART = /`[^`\n]*`|"[^"\n]*"|'[^'\n]*'|#[^\n]*|[()]/g;

export const WORD_OPERATORS: readonly string[] = ["and", "or", "not"];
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
export const MOST_DEPTH = 100;

export function isSymbol(token: Token | undefined, ...texts: readonly string[]): boolean {
  return token?.kind === "symbol" && texts.includes(token.text);
}

/** The text of a model file, which turns offsets into places. */
export class SourceText {
  readonly text: string;
  readonly #file: string | undefined;
  readonly #lineStarts: number[];

  constructor(text: string, file: string | undefined) {
    this.text = plainCode(text.replace(/^\uFEFF/, "").replace(/\r\n?|[\u0085\u2028\u2029]/g, "\n"));
    this.#file = file;
    this.#lineStarts = [0, ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1)];
  }

  locationAt(offset: number): Location {
    const starts = this.#lineStarts;
    let [line, after] = [0, starts.length];
    while (after - line > 1) {
      const middle = (line + after) >> 1;
      if (starts[middle] <= offset) line = middle;
      else after = middle;
    }
    const text = this.text.slice(starts[line], (starts[line + 1] ?? this.text.length + 1) - 1);
    return { file: this.#file, line: line + 1, column: offset - starts[line] + 1, text };
  }

  error(offset: number, message: string): ModelError {
    return locate(new ModelError(message), this.locationAt(offset));
  }
}

/** The formula that starts at `offset` and runs to the bracket that closes design(, with comments blanked. */
function formulaAt(source: SourceText, offset: number): Token {
  let depth = 1;
  FORMULA_PART.lastIndex = offset;
  for (let part = FORMULA_PART.exec(source.text); part; part = FORMULA_PART.exec(source.text)) {
    depth += +(part[0] === "(") - +(part[0] === ")");
    if (depth > 0) continue;
    const text = source.text
      .slice(offset, part.index)
      .replace(FORMULA_PART, (s) => (s[0] === "#" ? " ".repeat(s.length) : s));
    return { kind: "formula", text, offset };
  }
  throw source.error(offset - 1, "This bracket is never closed.");
}

/** The tokens of each statement. A line goes on while a bracket is open or it ends in an operator. */
export function tokenize(source: SourceText): Token[][] {
  const statements: Token[][] = [[]];
  const open: Token[] = [];
  for (let offset = 0; offset < source.text.length; ) {
    TOKEN.lastIndex = offset;
    const groups = TOKEN.exec(source.text)?.groups ?? {};
    const [group, text] = Object.entries(groups).find(([, found]) => found) as [
      Token["kind"] | "newline" | "skip",
      string,
    ];
    const tokens = statements[statements.length - 1];
    const last = tokens.at(-1);
    const start = offset;
    offset += text.length;
    if (group === "newline" && last && open.length === 0 && !isSymbol(last, ...OPERATORS, ",", "="))
      statements.push([]);
    if (group === "newline" || group === "skip") continue;
    const kind = group === "name" && WORD_OPERATORS.includes(text) ? "symbol" : group;
    const token = { kind, text: kind === "quoted" || kind === "text" ? text.slice(1, -1) : text, offset: start };
    tokens.push(token);
    if (isSymbol(token, "(", "[") && open.push(token) > MOST_DEPTH)
      throw source.error(start, `Brackets nest over ${MOST_DEPTH} deep.`);
    if (isSymbol(token, ")", "]")) {
      const opener = open.pop();
      if (!opener) throw source.error(start, "This bracket closes nothing.");
      if (CLOSERS[opener.text] !== text) throw source.error(start, `Expected ${CLOSERS[opener.text]} here.`);
    }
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
    depth += +isSymbol(token, "(", "[") - +isSymbol(token, ")", "]");
    if (depth === 0 && isCut(token, position)) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts;
}
