// The right-hand side of an R formula as a tree, with R's precedence.
import { plainCode } from "../../base/encoding.ts";
import { type MestimateError, ModelError } from "../../base/errors.ts";
import { quote } from "../../base/words.ts";
import { printName } from "../../tensor/print.ts";

export interface Argument {
  readonly name?: string;
  readonly value: Syntax;
}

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

const TOKEN =
  /\s*(?:(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?<name>[\p{L}_.][\p{L}\p{M}\p{N}_.]*|`[^`]*`)|(?<text>"[^"]*"|'[^']*')|(?<symbol>[=!<>]=|\S))/uy;

/** From loosest to tightest. A prefix operator is written with an x after it. */
const LEVELS = [["|"], ["&"], ["!x"], ["==", "!=", "<", "<=", ">", ">="], ["+", "-"], ["*", "/"], [":"], ["-x", "+x"]];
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
  const found = kind === "end" ? "ends" : `has ${quote(text)}`;
  return formulaError(offset, `The formula ${found} where ${wanted} should come.`);
}

export function parseFormula(formula: string): Syntax {
  const tokens = tokenize(plainCode(formula));
  let next = 0;
  let depth = 0;
  const sees = (symbol: string, ahead = 0): boolean =>
    tokens[next + ahead].kind === "symbol" && tokens[next + ahead].text === symbol;
  const accept = (symbol: string): boolean => sees(symbol) && ++next > 0;
  const close = (): void => {
    if (!accept(")")) throw unexpected(tokens[next], 'an operator or ")"');
  };
  const nested = (level: number): Syntax => {
    if (++depth > MOST_DEPTH) throw formulaError(tokens[next].offset, `The formula nests over ${MOST_DEPTH} deep.`);
    const inner = parse(level);
    depth--;
    return inner;
  };
  const argument = (): Argument => {
    if (tokens[next].kind !== "name" || !sees("=", 1)) return { value: nested(0) };
    next += 2;
    return { name: tokens[next - 2].text, value: nested(0) };
  };
  const atom = (): Syntax => {
    const token = tokens[next];
    const { kind, text, offset } = token;
    if (accept("(")) {
      const inner = nested(0);
      close();
      return { kind: "group", inner, offset };
    }
    if (kind === "symbol" || kind === "end") throw unexpected(token, "a term");
    next++;
    if (kind === "number") return { kind, value: Number(text), offset };
    if (kind === "text") return { kind, value: text, offset };
    if (!accept("(")) return { kind, name: text, offset };
    const args = sees(")") ? [] : [argument()];
    while (accept(",")) args.push(argument());
    close();
    return { kind: "call", name: text, args, offset };
  };
  const parse = (level: number): Syntax => {
    const { offset, text, kind } = tokens[next];
    if (level === LEVELS.length) {
      const base = atom();
      return accept("^") ? { kind: "chain", ops: ["^"], operands: [base, nested(level - 1)], offset } : base;
    }
    if (kind === "symbol" && LEVELS[level].includes(`${text}x`)) {
      next++;
      return { kind: "unary", op: text, operand: nested(level), offset };
    }
    const operands = [parse(level + 1)];
    const ops: string[] = [];
    while (LEVELS[level].some((symbol) => sees(symbol))) {
      ops.push(tokens[next++].text);
      operands.push(parse(level + 1));
    }
    return ops.length === 0 ? operands[0] : { kind: "chain", ops, operands, offset };
  };
  accept("~");
  const tree = parse(0);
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
    case "call":
      return `${tree.name}(${tree.args.map(({ name, value }) => (name ? `${name} = ` : "") + deparse(value)).join(", ")})`;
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
