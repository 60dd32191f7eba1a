// The statements of a model file.
import { firstRepeat } from "../base/arrays.ts";
import { nearest, quote } from "../base/words.ts";
import { type Expression, endsValue, parseExpression } from "./expression.ts";
import { isSymbol, type SourceText, splitOutside, type Token, tokenize } from "./tokens.ts";

/** `token` is where the statement starts, and `name` is the name that it gives, if any. */
export type Statement = { readonly token: Token; readonly name?: Token } & (
  | { readonly kind: "define" | "derive"; readonly name: Token; readonly value: Expression }
  | { readonly kind: "equation"; readonly value: Expression }
  | { readonly kind: "maximize" | "minimize"; readonly value: Expression; readonly over?: readonly Expression[] }
  | { readonly kind: "param"; readonly name: Token; readonly shape: readonly Expression[]; readonly start?: Expression }
  /** Left unparsed, since `fit` ignores it. */
  | { readonly kind: "claim"; readonly tokens: readonly Token[] }
);

/** A block that the file defines: `block name(inputs)`, its statements, and `return result`. */
export interface Definition {
  readonly name: Token;
  readonly inputs: readonly { readonly name: Token; readonly fallback?: Expression }[];
  readonly body: readonly Statement[];
  readonly result: Expression;
}

const KEYWORDS = ["param", "equation", "maximize", "minimize", "derive", "claim", "block", "return"];

function isName(token: Token | undefined): token is Token {
  return token?.kind === "name" || token?.kind === "quoted";
}

function startsWithName(tokens: readonly Token[]): boolean {
  return isName(tokens[0]) && isSymbol(tokens[1], "=");
}

function parseList(tokens: readonly Token[], after: Token, source: SourceText): Expression[] {
  return splitOutside(tokens, (token) => isSymbol(token, ",")).map((part) => parseExpression(part, after, source));
}

function parseParameter(tokens: readonly Token[], keyword: Token, source: SourceText): Statement {
  const [head, ...starts] = splitOutside(tokens, (token) => isSymbol(token, "="));
  const [name, bracket] = head;
  const shaped = isSymbol(bracket, "[") && splitOutside(head, (token) => isSymbol(token, "]"))[1]?.length === 0;
  if (!isName(name) || starts.length > 1 || (bracket && (!shaped || !isSymbol(head.at(-1), "]")))) {
    const fault = (isName(name) && bracket) || name || keyword;
    throw source.error(fault.offset, "Parameters are declared as in: param a, b[X], s = 1");
  }
  const shape = shaped ? parseList(head.slice(2, -1), bracket, source) : [];
  return {
    kind: "param",
    token: name,
    name,
    shape,
    start: starts[0] && parseExpression(starts[0], tokens[head.length], source),
  };
}

function parseObjective(
  kind: "maximize" | "minimize",
  [token, ...rest]: readonly Token[],
  source: SourceText,
): Statement {
  const isOver = (word: Token, k: number): boolean =>
    word.kind === "name" && word.text === "over" && endsValue(rest[k - 1]);
  const [body, over, extra] = splitOutside(rest, isOver);
  if (extra) throw source.error(rest[body.length + over.length + 1].offset, "An objective takes one over.");
  return {
    kind,
    token,
    value: parseExpression(body, token, source),
    over: over && parseList(over, rest[body.length], source),
  };
}

function parseStatement(tokens: readonly Token[], source: SourceText): Statement[] {
  const [token, ...rest] = tokens;
  const named = (from: readonly Token[]): { name: Token; value: Expression } => ({
    name: from[0],
    value: parseExpression(from.slice(2), from[1], source),
  });
  if (startsWithName(tokens)) return [{ kind: "define", token, ...named(tokens) }];
  const keyword = token.kind === "name" ? token.text : "";
  switch (keyword) {
    case "param":
      return splitOutside(rest, (part) => isSymbol(part, ",")).map((part) => parseParameter(part, token, source));
    case "equation":
      return [
        {
          kind: keyword,
          token,
          ...(startsWithName(rest) ? named(rest) : { value: parseExpression(rest, token, source) }),
        },
      ];
    case "maximize":
    case "minimize":
      return [parseObjective(keyword, tokens, source)];
    case "derive":
      if (!startsWithName(rest))
        throw source.error(token.offset, "A derived value needs a name: derive name = expression");
      return [{ kind: keyword, token, ...named(rest) }];
    case "claim":
      return [{ kind: keyword, token, tokens: rest }];
  }
  const guess = keyword && (nearest(keyword, KEYWORDS) ?? KEYWORDS.find((word) => keyword.startsWith(word)));
  let hint = `A statement is name = expression, or starts with ${KEYWORDS.join(", ")}.`;
  if (guess) hint = `Did you mean ${guess}?`;
  else if (token.kind === "symbol") hint = "To go on with a line, end it with the operator.";
  else if (isSymbol(rest[0], "<") && isSymbol(rest[1], "-")) hint = "Name a value with =, not <-.";
  throw source.error(token.offset, `No statement starts like this, with ${quote(token.text)}. ${hint}`);
}

function parseHead(
  [keyword, name, bracket, ...rest]: readonly Token[],
  source: SourceText,
): Pick<Definition, "name" | "inputs"> {
  const parts = rest.length > 1 ? splitOutside(rest.slice(0, -1), (token) => isSymbol(token, ",")) : [];
  const isInput = (part: readonly Token[]): boolean => (part.length === 1 ? isName(part[0]) : startsWithName(part));
  if (
    name?.kind !== "name" ||
    !isSymbol(bracket, "(") ||
    !isSymbol(rest.at(-1), ")") ||
    !parts.every(isInput) ||
    firstRepeat(["name", ...parts.map(([input]) => input.text)])
  )
    throw source.error(
      keyword.offset,
      "A block starts as in: block ratio(top, bottom, weight = 1). Its arguments differ, and none is called name.",
    );
  return {
    name,
    inputs: parts.map(([input, sign, ...value]) => ({
      name: input,
      fallback: sign && parseExpression(value, sign, source),
    })),
  };
}

export function parseStatements(source: SourceText): { statements: Statement[]; definitions: Definition[] } {
  const [statements, definitions]: [Statement[], Definition[]] = [[], []];
  let open: (Pick<Definition, "name" | "inputs"> & { body: Statement[] }) | undefined;
  const unended = (name: Token): Error =>
    source.error(name.offset, `The block ${name.text} has no line that starts with return to end it.`);
  for (const tokens of tokenize(source)) {
    const keyword = tokens[0].kind === "name" && !startsWithName(tokens) ? tokens[0].text : "";
    if (keyword === "block") {
      if (open) throw unended(open.name);
      open = { ...parseHead(tokens, source), body: [] };
    } else if (keyword === "return") {
      if (!open) throw source.error(tokens[0].offset, "return ends a block, and none has begun.");
      const loose = open.body.find(
        (statement) => (statement.kind === "maximize" || statement.kind === "minimize") && !statement.over,
      );
      if (loose) throw source.error(loose.token.offset, "An objective in a block names its parameters with over.");
      definitions.push({ ...open, result: parseExpression(tokens.slice(1), tokens[0], source) });
      open = undefined;
    } else (open?.body ?? statements).push(...parseStatement(tokens, source));
  }
  if (open) throw unended(open.name);
  return { statements, definitions };
}

/** A claim's two sides, and its text on one line. */
export function parseClaim(
  { token, tokens }: Extract<Statement, { kind: "claim" }>,
  source: SourceText,
): [Expression, Expression, string] {
  const [left, right, extra] = splitOutside(tokens, (part) => isSymbol(part, "="));
  if (!right || extra) throw source.error(token.offset, "A claim has two sides: claim left = right");
  const sides = [parseExpression(left, token, source), parseExpression(right, tokens[left.length], source)] as const;
  const pieces = tokens.map(({ kind, text, offset }, k) => {
    const written = source.text.slice(offset, offset + text.length + (kind === "text" || kind === "quoted" ? 2 : 0));
    return (k > 0 && /\s/.test(source.text[offset - 1]) ? " " : "") + written;
  });
  return [...sides, pieces.join("").replace(/\s*\n\s*/g, " ")];
}
