// Parses the right-hand side of an R formula by recursive descent, with R's precedence.
import { plainCode } from "../../base/encoding.ts";
import { type MestimateError, ModelError } from "../../base/errors.ts";
import { quote } from "../../base/words.ts";
import { printName } from "../../tensor/print.ts";

export interface Argument {
  readonly name?: string;
  readonly value: Syntax;
}

/** A formula's syntax tree. `offset` is where in the formula a part starts, for the caret under an error. */
export type Syntax = { readonly offset: number } & (
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "text"; readonly value: string }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Argument[] }
  | { readonly kind: "group"; readonly inner: Syntax }
  | { readonly kind: "unary"; readonly op: string; readonly operand: Syntax }
  /** Operators of one precedence, applied from the left. A long sum is one flat node, not a deep tree. */
  | { readonly kind: "chain"; readonly ops: readonly string[]; readonly operands: readonly Syntax[] }
);

interface Token {
  readonly kind: "number" | "text" | "name" | "symbol" | "end";
  readonly text: string;
  readonly offset: number;
}

/** Each group is named for the kind of token that it matches. */
const TOKEN_PATTERNS = [
  /(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)/u,
  /(?<name>[\p{L}_.][\p{L}\p{M}\p{N}_.]*|`[^`]*`)/u,
  /(?<text>"[^"]*"|'[^']*')/u,
  /(?<symbol>[=!<>]=|\S)/u,
];
/** Any spaces, and then one token. */
const TOKEN = new RegExp(`\\s*(?:${TOKEN_PATTERNS.map(({ source }) => source).join("|")})`, "uy");

/** The levels of precedence, from loosest to tightest. Only ^ binds more tightly than the last. */
const LEVELS: readonly { readonly infix?: readonly string[]; readonly prefix?: readonly string[] }[] = [
  { infix: ["|"] },
  { infix: ["&"] },
  { prefix: ["!"] },
  { infix: ["==", "!=", "<", "<=", ">", ">="] },
  { infix: ["+", "-"] },
  { infix: ["*", "/"] },
  { infix: [":"] },
  { prefix: ["-", "+"] },
];

/** Deeper nesting is refused, so that it cannot overflow the call stack. */
const MOST_DEPTH = 100;

/** Marks where in the formula an error lies, unless a closer place is known. */
export function placed<E extends MestimateError>(error: E, offset: number): E {
  error.offset ??= offset;
  return error;
}

export function formulaError(offset: number, message: string): ModelError {
  return placed(new ModelError(message), offset);
}

function tokenize(formula: string): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(formula); match; match = TOKEN.exec(formula)) {
    const [kind, text] = Object.entries(match.groups ?? {}).find(([, found]) => found) as [Token["kind"], string];
    const quoted = kind !== "symbol" && /^[`"']/.test(text);
    tokens.push({ kind, text: quoted ? text.slice(1, -1) : text, offset: TOKEN.lastIndex - text.length });
  }
  return [...tokens, { kind: "end", text: "", offset: formula.trimEnd().length }];
}

function unexpected({ kind, text, offset }: Token, wanted: string): ModelError {
  if (kind === "symbol" && text === "~") return formulaError(offset, "Give only the right-hand side of a formula.");
  if (kind === "symbol" && text === "%")
    return formulaError(
      offset,
      'A formula has no %. For x %in% c("a", "b") write I(x == "a" | x == "b"), and for nesting a:b.',
    );
  const found = kind === "end" ? "ends" : `has ${quote(text)}`;
  return formulaError(offset, `The formula ${found} where ${wanted} should come.`);
}

export function parseFormula(formula: string): Syntax {
  const tokens = tokenize(plainCode(formula));
  let next = 0;
  let depth = 0;
  /** Whether the next token, or the one that far ahead of it, is this symbol. */
  const sees = (symbol: string, ahead = 0): boolean =>
    tokens[next + ahead].kind === "symbol" && tokens[next + ahead].text === symbol;
  /** Moves past the symbol if it is next, and says whether it was. */
  const accept = (symbol: string): boolean => {
    const isNext = sees(symbol);
    if (isNext) next++;
    return isNext;
  };
  const expectClosing = (): void => {
    if (!accept(")")) throw unexpected(tokens[next], 'an operator or ")"');
  };
  const parseNested = (level: number): Syntax => {
    depth++;
    if (depth > MOST_DEPTH) throw formulaError(tokens[next].offset, `The formula nests over ${MOST_DEPTH} deep.`);
    const inner = parseLevel(level);
    depth--;
    return inner;
  };
  const parseArgument = (): Argument => {
    if (tokens[next].kind !== "name" || !sees("=", 1)) return { value: parseNested(0) };
    const name = tokens[next].text;
    next += 2;
    return { name, value: parseNested(0) };
  };
  /** A number, a text, a name, a call, or anything in brackets. */
  const parseAtom = (): Syntax => {
    const token = tokens[next];
    const { kind, text, offset } = token;
    if (accept("(")) {
      const inner = parseNested(0);
      expectClosing();
      return { kind: "group", inner, offset };
    }
    if (kind === "symbol" || kind === "end") throw unexpected(token, "a term");
    next++;
    if (kind === "number") return { kind, value: Number(text), offset };
    if (kind === "text") return { kind, value: text, offset };
    if (!accept("(")) return { kind, name: text, offset };
    const args = sees(")") ? [] : [parseArgument()];
    while (accept(",")) args.push(parseArgument());
    expectClosing();
    return { kind: "call", name: text, args, offset };
  };
  /** An atom, and its exponent if it has one. That may have a sign, as in x^-1. */
  const parsePower = (): Syntax => {
    const { offset } = tokens[next];
    const base = parseAtom();
    if (!accept("^")) return base;
    return { kind: "chain", ops: ["^"], operands: [base, parseNested(LEVELS.length - 1)], offset };
  };
  /** An expression whose operators are all of this level of precedence, or tighter. */
  const parseLevel = (level: number): Syntax => {
    if (level === LEVELS.length) return parsePower();
    const { infix = [], prefix = [] } = LEVELS[level];
    const { offset, text } = tokens[next];
    if (prefix.some(accept)) return { kind: "unary", op: text, operand: parseNested(level), offset };
    const operands = [parseLevel(level + 1)];
    const ops: string[] = [];
    while (infix.some((symbol) => sees(symbol))) {
      ops.push(tokens[next++].text);
      operands.push(parseLevel(level + 1));
    }
    return ops.length === 0 ? operands[0] : { kind: "chain", ops, operands, offset };
  };

  accept("~");
  const tree = parseLevel(0);
  if (tokens[next].kind !== "end") throw unexpected(tokens[next], "an operator such as + or *");
  return tree;
}

/** The tree as R prints it, which makes labels independent of the user's spacing. */
export function deparse(tree: Syntax): string {
  switch (tree.kind) {
    case "number":
      return String(tree.value);
    case "text":
      return `"${tree.value}"`;
    case "name":
      return /^[\p{L}.][\p{L}\p{M}\p{N}_.]*$/u.test(tree.name) ? tree.name : printName(tree.name);
    case "call": {
      const args = tree.args.map(({ name, value }) => (name ? `${name} = ${deparse(value)}` : deparse(value)));
      return `${tree.name}(${args.join(", ")})`;
    }
    case "group":
      return `(${deparse(tree.inner)})`;
    case "unary":
      return tree.op + deparse(tree.operand);
    case "chain": {
      const spaced = ["", ...tree.ops.map((op) => ("^:/".includes(op) ? op : ` ${op} `))];
      return tree.operands.map((operand, k) => spaced[k] + deparse(operand)).join("");
    }
  }
}
