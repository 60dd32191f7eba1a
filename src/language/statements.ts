// Parses the statements of a model file, and the blocks that it defines.
import { firstRepeat } from "../base/arrays.ts";
import { nearest, quote } from "../base/words.ts";
import { withoutEquality } from "./equalities.ts";
import { type Expression, endsValue, parseExpression } from "./expression.ts";
import { splitSubset } from "./subset.ts";
import { isName, isSymbol, type SourceText, splitOutside, type Token, tokenize, writtenText } from "./tokens.ts";

/** name = value, after a statement's own expression or after `option`. */
export interface Setting {
  readonly name: Token;
  readonly value: Expression;
}

/**
 * `token` is where the statement starts, and `name` is the name that it gives, if any. The equations of one that
 * `isPilot` only give the parameters their start.
 */
export type Statement = {
  readonly token: Token;
  readonly name?: Token;
  readonly isPilot?: boolean;
  readonly subset?: Expression;
} & (
  | { readonly kind: "define"; readonly name: Token; readonly value: Expression }
  | {
      readonly kind: "derive" | "test";
      readonly name: Token;
      readonly value: Expression;
      readonly settings: readonly Setting[];
    }
  | { readonly kind: "equation" | "exclude"; readonly value: Expression }
  | { readonly kind: "maximize" | "minimize"; readonly value: Expression; readonly over?: readonly Expression[] }
  | { readonly kind: "param"; readonly name: Token; readonly shape: readonly Expression[]; readonly start?: Expression }
  | { readonly kind: "random"; readonly name: Token; readonly shape: readonly Expression[]; readonly id: Expression }
  | { readonly kind: "select"; readonly names: readonly Token[] }
  | { readonly kind: "option"; readonly settings: readonly Setting[] }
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

const KEYWORDS = [
  "param",
  "equation",
  "maximize",
  "minimize",
  "derive",
  "claim",
  "block",
  "return",
  ...["test", "select", "pilot", "exclude", "option", "random"],
];
/** The statements that are about the whole fit, and so cannot stand in a block. */
const OF_WHOLE_FIT = ["select", "pilot", "exclude", "option"];

/** Whether the tokens start with `name =`. */
function startsWithName(tokens: readonly Token[]): boolean {
  return isName(tokens[0]) && isSymbol(tokens[1], "=");
}

/** Splits at a symbol wherever it stands outside all brackets. */
function splitAt(tokens: readonly Token[], symbol: string): Token[][] {
  return splitOutside(tokens, (token) => isSymbol(token, symbol));
}

/** a, b, c */
function parseList(tokens: readonly Token[], after: Token, source: SourceText): Expression[] {
  return splitAt(tokens, ",").map((part) => parseExpression(part, after, source));
}

/** name = expression */
function parseNamed([name, sign, ...value]: readonly Token[], source: SourceText): { name: Token; value: Expression } {
  return { name, value: parseExpression(value, sign, source) };
}

/** One item of a `param` statement: a name, perhaps a shape in square brackets, and perhaps = and a start. */
function parseParameter(
  tokens: readonly Token[],
  keyword: Token,
  source: SourceText,
): Extract<Statement, { kind: "param" }> {
  const [head, startTokens, extra] = splitAt(tokens, "=");
  const [name, bracket] = head;
  // The bracket after the name must be closed by the head's last token.
  const hasShape = isSymbol(bracket, "[") && splitAt(head, "]")[1]?.length === 0 && isSymbol(head.at(-1), "]");
  if (!isName(name) || extra || (bracket && !hasShape)) {
    const culprit = (isName(name) && bracket) || name || keyword;
    throw source.error(culprit.offset, "Parameters are declared as in: param a, b[X], s = 1");
  }
  const shape = hasShape ? parseList(head.slice(2, -1), bracket, source) : [];
  const start = startTokens && parseExpression(startTokens, tokens[head.length], source);
  return { kind: "param", token: name, name, shape, start };
}

/** random u, v[Z] per id */
function parseRandom([token, ...rest]: readonly Token[], source: SourceText): Statement[] {
  const per = rest.findLastIndex((word, k) => word.kind === "name" && word.text === "per" && k < rest.length - 1);
  const items = splitAt(rest.slice(0, Math.max(0, per)), ",");
  if (items.some((item) => !isName(item[0]) || splitAt(item, "=").length > 1))
    throw source.error(token.offset, "Random effects are declared as in: random u per id, or random u[Z] per id");
  const id = parseExpression(rest.slice(per + 1), rest[per], source);
  return items.map((item) => ({ ...parseParameter(item, token, source), kind: "random", id }));
}

/** maximize expression or maximize name = expression, and perhaps `over` and a list of parameters. */
function parseObjective(
  kind: "maximize" | "minimize",
  [token, ...rest]: readonly Token[],
  source: SourceText,
): Statement {
  // A column may be called over, so it is the keyword only where an operator would have to stand.
  const isOver = (word: Token, k: number): boolean =>
    word.kind === "name" && word.text === "over" && endsValue(rest[k - 1]);
  const [body, over, extra] = splitOutside(rest, isOver);
  if (extra) throw source.error(rest[body.length + over.length + 1].offset, "An objective takes one over.");
  const objective = startsWithName(body) ? parseNamed(body, source) : { value: parseExpression(body, token, source) };
  return { kind, token, ...objective, over: over && parseList(over, rest[body.length], source) };
}

/** name = value, name = value */
function parseSettings(parts: readonly Token[][], after: Token, example: string, source: SourceText): Setting[] {
  return parts.map((part) => {
    if (!startsWithName(part)) throw source.error((part[0] ?? after).offset, `A setting is written as in: ${example}`);
    return parseNamed(part, source);
  });
}

const REPORTED = {
  derive: { what: "A derived value", example: 'derive ratio = a / b, scale = "log"' },
  test: { what: "A test", example: "test slopes = rest(beta), tolerance = 1e-7" },
};

/** derive name = expression or test name = expression, and perhaps settings. */
function parseReported(kind: "derive" | "test", [token, ...rest]: readonly Token[], source: SourceText): Statement {
  const { what, example } = REPORTED[kind];
  const [main, ...others] = splitAt(rest, ",");
  if (!startsWithName(main)) throw source.error(token.offset, `${what} needs a name: ${kind} name = expression`);
  return { kind, token, ...parseNamed(main, source), settings: parseSettings(others, token, example, source) };
}

/** beta["age",2] as the estimate is named: beta[age, 2]. */
function estimateName([name, ...index]: readonly Token[], source: SourceText): string {
  if (index.length === 0) return name.text;
  const labelOf = (part: Token[]): string => (part.length === 1 ? part[0].text : writtenText(part, source));
  return `${name.text}[${splitAt(index.slice(1, -1), ",").map(labelOf).join(", ")}]`;
}

/** select a, b */
function parseSelection([token, ...rest]: readonly Token[], source: SourceText): Statement {
  const parts = splitAt(rest, ",");
  const isEntry = (part: readonly Token[]): boolean => isSymbol(part[1], "[") && isSymbol(part.at(-1), "]");
  const odd = parts.find((part) => !isName(part[0]) || !(part.length === 1 || isEntry(part)));
  if (odd)
    throw source.error((odd[0] ?? token).offset, "select takes the names of estimates, as in: select mu, beta[age]");
  return { kind: "select", token, names: parts.map((part) => ({ ...part[0], text: estimateName(part, source) })) };
}

/** pilot, and then an equation, an objective, or a name for a call of a block. */
function parsePilot([token, ...rest]: readonly Token[], source: SourceText): Statement {
  const [inner] = rest.length > 0 ? parseStatement(rest, source) : [];
  const callsBlock = inner?.kind === "define" && inner.value.kind === "call";
  if (callsBlock || ["equation", "maximize", "minimize"].includes(inner?.kind)) return { ...inner, isPilot: true };
  throw source.error(token.offset, "pilot goes before an equation, an objective, or a line that calls a block.");
}

/** Advice on a line that starts like no statement. */
function hintFor([first, second, third]: readonly Token[]): string {
  if (first.kind === "name") {
    const guess = nearest(first.text, KEYWORDS) ?? KEYWORDS.find((keyword) => first.text.startsWith(keyword));
    if (guess) return `Did you mean ${guess}?`;
  }
  if (first.kind === "symbol") return "To go on with a line, end it with the operator.";
  if (isSymbol(second, "<") && isSymbol(third, "-")) return "Name a value with =, not <-.";
  return `A statement is name = expression, or starts with ${KEYWORDS.join(", ")}.`;
}

/** The statement on one line. `param a, b` makes one for each parameter. */
function parseStatement(tokens: readonly Token[], source: SourceText): Statement[] {
  const scoped = splitSubset(tokens, source);
  if (scoped) return parseStatement(scoped.tokens, source).map((own) => ({ ...own, subset: scoped.subset }));
  const [token, ...rest] = tokens;
  if (startsWithName(tokens)) return [{ kind: "define", token, ...parseNamed(tokens, source) }];
  const keyword = token.kind === "name" ? token.text : "";
  switch (keyword) {
    case "param":
      return splitAt(rest, ",").map((part) => parseParameter(part, token, source));
    case "random":
      return parseRandom(tokens, source);
    case "equation":
      if (startsWithName(rest)) return [{ kind: keyword, token, ...parseNamed(rest, source) }];
      return [{ kind: keyword, token, value: parseExpression(rest, token, source) }];
    case "maximize":
    case "minimize":
      return [parseObjective(keyword, tokens, source)];
    case "derive":
    case "test":
      return [parseReported(keyword, tokens, source)];
    case "select":
      return [parseSelection(tokens, source)];
    case "pilot":
      return [parsePilot(tokens, source)];
    case "exclude":
      return [{ kind: keyword, token, value: parseExpression(rest, token, source) }];
    case "option":
      return [
        { kind: keyword, token, settings: parseSettings(splitAt(rest, ","), token, 'option gmm = "cue"', source) },
      ];
    case "claim":
      return [{ kind: keyword, token, tokens: rest }];
    default:
      throw source.error(token.offset, `No statement starts like this, with ${quote(token.text)}. ${hintFor(tokens)}`);
  }
}

type BlockHead = Pick<Definition, "name" | "inputs">;

/** block name(input, input = default, ...) */
function parseBlockHead([keyword, name, bracket, ...rest]: readonly Token[], source: SourceText): BlockHead {
  const parts = rest.length > 1 ? splitAt(rest.slice(0, -1), ",") : [];
  const isInput = (part: readonly Token[]): boolean => (part.length === 1 ? isName(part[0]) : startsWithName(part));
  const isWellFormed =
    name?.kind === "name" && isSymbol(bracket, "(") && isSymbol(rest.at(-1), ")") && parts.every(isInput);
  // Every block takes the option `name`, so no input may be called that.
  if (!isWellFormed || firstRepeat(["name", ...parts.map(([input]) => input.text)]))
    throw source.error(
      keyword.offset,
      "A block starts as in: block ratio(top, bottom, weight = 1). Its arguments differ, and none is called name.",
    );
  const inputs = parts.map(([input, sign, ...value]) => ({
    name: input,
    fallback: sign && parseExpression(value, sign, source),
  }));
  return { name, inputs };
}

/** The file's own statements, and the blocks that it defines. */
export function parseStatements(source: SourceText): { statements: Statement[]; definitions: Definition[] } {
  const statements: Statement[] = [];
  const definitions: Definition[] = [];
  /** The block whose `return` has not come yet. */
  let open: (BlockHead & { body: Statement[] }) | undefined;
  const unended = (name: Token): Error =>
    source.error(name.offset, `The block ${name.text} has no line that starts with return to end it.`);
  for (const tokens of tokenize(source)) {
    const [first] = tokens;
    const keyword = first.kind === "name" && !startsWithName(tokens) ? first.text : "";
    if (keyword === "block") {
      if (open) throw unended(open.name);
      open = { ...parseBlockHead(tokens, source), body: [] };
    } else if (keyword === "return") {
      if (!open) throw source.error(first.offset, "return ends a block, and none has begun.");
      const withoutOver = open.body.find(
        (statement) => (statement.kind === "maximize" || statement.kind === "minimize") && !statement.over,
      );
      if (withoutOver)
        throw source.error(withoutOver.token.offset, "An objective in a block names its parameters with over.");
      definitions.push({ ...open, result: parseExpression(tokens.slice(1), first, source) });
      open = undefined;
    } else {
      if (open && OF_WHOLE_FIT.includes(keyword))
        throw source.error(first.offset, `${keyword} is about the whole fit, so it cannot stand in a block.`);
      const destination = open ? open.body : statements;
      destination.push(...parseStatement(withoutEquality(tokens, source), source));
    }
  }
  if (open) throw unended(open.name);
  return { statements, definitions };
}
