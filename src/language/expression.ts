// Expressions. mathjs settles their structure, but sees only operators, brackets and placeholder names, so none of
// its other syntax and none of the user's text reaches it.
import { create, type MathNode, parseDependencies } from "mathjs/number";
import { once } from "../base/arrays.ts";
import { quote } from "../base/words.ts";
import { isSymbol, MOST_DEPTH, OPERATORS, type SourceText, type Token } from "./tokens.ts";

export interface Argument {
  readonly name?: Token;
  readonly value: Expression;
}

/** `token` is the one that an error points at. A `leaf` is a number, a name, a text, a formula, or the colon of an index. */
export type Expression = { readonly token: Token } & (
  | { readonly kind: "leaf" }
  | { readonly kind: "unary"; readonly operand: Expression }
  /** Binary operators, applied from the left. A long sum is one flat node, not a deep tree. */
  | { readonly kind: "chain"; readonly first: Expression; readonly links: readonly (readonly [Token, Expression])[] }
  | { readonly kind: "call"; readonly args: readonly Argument[] }
  | { readonly kind: "index"; readonly target: Expression; readonly indices: readonly Expression[] }
);

/** The fields that are read from mathjs's nodes. */
interface Parsed {
  readonly type: string;
  readonly content: Parsed;
  readonly object: Parsed;
  readonly value: Parsed;
  readonly args: readonly Parsed[];
  readonly index: { readonly dimensions: readonly Parsed[] };
}

const parser = once(() => create({ parseDependencies }).parse);

const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="];
const INSTEAD = new Map([
  ...["&", "&&"].map((text): [string, string] => [text, "Write and."]),
  ...["|", "||"].map((text): [string, string] => [text, "Write or."]),
  ...["'", '"', "`"].map((text): [string, string] => [text, "This quote is never closed."]),
  ["!", "Write not, or lgamma(n + 1) for the log of a factorial."],
  ["**", "Write ^ for a power."],
  ["?", "Write where(condition, a, b)."],
  ["~", "A formula goes in design(...), without its left side."],
  [";", "Put each statement on a line of its own."],
  [".", "Put a name that has a dot in backticks."],
  [":", "A colon stands alone in an index, or inside design(...)."],
  ["=", "Write == to compare."],
]);

function isLeaf(token: Token | undefined): boolean {
  return token !== undefined && token.kind !== "symbol";
}

export function endsValue(token: Token | undefined): boolean {
  return isLeaf(token) || isSymbol(token, ")", "]");
}

/** Refuses every token that the language does not have, or that cannot follow the one before it. */
function check(tokens: readonly Token[], source: SourceText): void {
  for (const [k, token] of tokens.entries()) {
    const [before, after] = [tokens[k - 1], tokens[k + 1]];
    const fail = (message: string): never => {
      throw source.error(token.offset, message);
    };
    if (isSymbol(token, ":") && isSymbol(before, "[", ",") && isSymbol(after, "]", ",")) continue;
    if (
      isSymbol(token, "=") &&
      (before?.kind === "name" || before?.kind === "quoted") &&
      isSymbol(tokens[k - 2], "(", ",")
    )
      continue;
    if (token.kind === "symbol" && !isSymbol(token, ...OPERATORS, "(", ")", "[", "]", ",")) {
      fail(`${quote(token.text)} is not part of the model language here. ${INSTEAD.get(token.text) ?? ""}`.trim());
    }
    if (isSymbol(token, "[") && !endsValue(before))
      fail("Square brackets only index a value. For a vector write concat(a, b).");
    if (
      endsValue(before) &&
      (isLeaf(token) || isSymbol(token, "not") || (isSymbol(token, "(") && before.kind !== "name"))
    ) {
      const dotted = before.kind === "name" && token.text.startsWith(".");
      fail(dotted ? (INSTEAD.get(".") as string) : "An operator is missing here. A product needs *, as in 2 * x.");
    }
    const needsValue = isSymbol(token, ...OPERATORS, ",", "]") && !isSymbol(token, "+", "-", "not");
    const follows = endsValue(before) || isSymbol(before, ":");
    if (
      needsValue
        ? !follows
        : isSymbol(token, ")") && !follows && !(isSymbol(before, "(") && tokens[k - 2]?.kind === "name")
    ) {
      fail(`A value is missing before ${quote(token.text)}.`);
    }
    if (!after && !endsValue(token)) fail(`A value is missing after ${quote(token.text)}.`);
  }
}

/** Walks mathjs's tree and the tokens together, both in the order of the text. */
function convert(root: Parsed, tokens: readonly Token[], source: SourceText): Expression {
  let next = 0;
  const take = (): Token => tokens[next++];
  /** The items between a pair of brackets. */
  const bracketed = <T>(items: readonly Parsed[], read: (item: Parsed) => T): T[] => {
    next += items.length === 0 ? 2 : 1;
    return items.map((item) => {
      const value = read(item);
      next++;
      return value;
    });
  };
  const walk = (node: Parsed, depth: number): Expression => {
    if (depth > MOST_DEPTH) throw source.error(tokens[next].offset, `The expression nests over ${MOST_DEPTH} deep.`);
    const inner = (child: Parsed): Expression => walk(child, depth + 1);
    const argument = (child: Parsed): Argument => {
      if (child.type !== "AssignmentNode") return { value: inner(child) };
      next += 2;
      return { name: tokens[next - 2], value: inner(child.value) };
    };
    if (node.type === "SymbolNode") return { kind: "leaf", token: take() };
    if (node.type === "ParenthesisNode") return bracketed([node.content], inner)[0];
    if (node.type === "FunctionNode") return { kind: "call", token: take(), args: bracketed(node.args, argument) };
    if (node.type === "AccessorNode") {
      const target = inner(node.object);
      return { kind: "index", target, token: tokens[next], indices: bracketed(node.index.dimensions, inner) };
    }
    if (node.type === "RelationalNode")
      throw source.error(tokens[next].offset, "Comparisons do not chain. Join them with and.");
    if (node.type !== "OperatorNode")
      throw source.error(tokens[next].offset, "This is not part of the model language.");
    if (node.args.length === 1) return { kind: "unary", token: take(), operand: inner(node.args[0]) };
    const rights: Parsed[] = [];
    let left = node;
    for (; left.type === "OperatorNode" && left.args.length === 2; left = left.args[0]) rights.push(left.args[1]);
    const start = tokens[next];
    const first = inner(left);
    const links = rights.reverse().map((right) => [take(), inner(right)] as const);
    if (isSymbol(start, "not") && !isSymbol(links[0][0], "and", "or")) {
      const example = isSymbol(links[0][0], ...COMPARISONS) ? "not (a == b)" : "(not a) * b";
      throw source.error(start.offset, `Languages differ on how far not reaches. Add brackets, as in ${example}.`);
    }
    return { kind: "chain", token: links[links.length - 1][0], first, links };
  };
  return walk(root, 0);
}

/** `after` is the token that the expression follows, for the message if there is none. */
export function parseExpression(tokens: readonly Token[], after: Token, source: SourceText): Expression {
  if (tokens.length === 0) throw source.error(after.offset, `An expression is missing after ${quote(after.text)}.`);
  check(tokens, source);
  // Each token takes four characters, so a position in mathjs's message gives the token.
  const text = tokens.map((token) => (isLeaf(token) || token.text === ":" ? "v" : token.text).padEnd(4)).join("");
  let root: MathNode;
  try {
    root = parser()(text);
  } catch (error) {
    if (error instanceof RangeError)
      throw source.error(tokens[0].offset, `The expression nests over ${MOST_DEPTH} deep.`);
    const position = Math.floor((((error as { char?: number }).char ?? 1) - 1) / 4);
    const token = tokens[Math.min(position, tokens.length - 1)];
    throw source.error(token.offset, `${quote(token.text)} cannot stand here.`);
  }
  return convert(root as unknown as Parsed, tokens, source);
}
