// Parses an expression from its tokens, in three steps. `check` refuses misplaced tokens, with advice. mathjs then
// settles precedence, but sees only operators, brackets and placeholder names, so none of its other syntax and none of
// the user's text reaches it. Last, `convert` matches its tree with the tokens again.
import { create, type MathNode, parseDependencies } from "mathjs/number";
import { memo, once } from "../base/arrays.ts";
import { FOREIGN_OPERATORS } from "../base/foreign-names.ts";
import { quote } from "../base/words.ts";
import { isName, isSymbol, MOST_DEPTH, OPERATORS, type SourceText, type Token } from "./tokens.ts";

export interface Argument {
  readonly name?: Token;
  readonly value: Expression;
}

/** A binary operator, and the operand on its right. */
export interface Link {
  readonly op: Token;
  readonly operand: Expression;
}

/**
 * `token` is the one that an error points at. A `leaf` is a number, a name, a text, a formula, or the colon of an
 * index.
 */
export type Expression = { readonly token: Token } & (
  | { readonly kind: "leaf" }
  | { readonly kind: "unary"; readonly operand: Expression }
  /** Binary operators, applied from the left. A long sum is one flat node, not a deep tree. */
  | { readonly kind: "chain"; readonly first: Expression; readonly links: readonly Link[] }
  /** A list such as [12, 60] is a call whose token is its opening bracket. */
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
  readonly items: readonly Parsed[];
  readonly index: { readonly dimensions: readonly Parsed[] };
}

const parser = once(() => create({ parseDependencies }).parse);

/** Many lines of a model differ only in their names, and so have one tree. The limit is for programs that write models. */
const MOST_TREES = 1000;
const trees = new Map<string, MathNode>();

const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="];
const UNCLOSED_QUOTE = "This quote is never closed.";
/** Advice for symbols that other languages have, and this one lacks. */
const ADVICE = new Map([
  ["&", "Write and."],
  ["&&", "Write and."],
  ["|", "Write or."],
  ["||", "Write or."],
  ["'", UNCLOSED_QUOTE],
  ['"', UNCLOSED_QUOTE],
  ["`", UNCLOSED_QUOTE],
  ["!", "Write not, or lgamma(n + 1) for the log of a factorial."],
  ["**", "Write ^ for a power."],
  ["?", "Write where(condition, a, b)."],
  ["~", "A formula goes in design(...), without its left side."],
  [";", "Put each statement on a line of its own."],
  [".", "Put a name that starts or ends with a dot in backticks."],
  [":", "A colon stands alone in an index, or inside design(...). For a range write seq(1, 5)."],
  ["=", "Write == to compare."],
  ...FOREIGN_OPERATORS,
]);

function isLeaf(token: Token | undefined): boolean {
  return token !== undefined && token.kind !== "symbol";
}

/** Whether a value can end with this token. */
export function endsValue(token: Token | undefined): boolean {
  return isLeaf(token) || isSymbol(token, ")", "]");
}

/** Why the token at position k cannot stand there, or undefined if it can. */
function faultAt(tokens: readonly Token[], k: number): string | undefined {
  const token = tokens[k];
  const before = tokens[k - 1];
  const twoBefore = tokens[k - 2];
  const after = tokens[k + 1];

  const isWholeAxis = isSymbol(token, ":") && isSymbol(before, "[", ",") && isSymbol(after, "]", ",");
  const namesArgument =
    isSymbol(token, "=") && (isName(before) || before?.kind === "text") && isSymbol(twoBefore, "(", ",");
  if (isWholeAxis || namesArgument) return undefined;

  if (token.kind === "symbol" && !isSymbol(token, ...OPERATORS, "(", ")", "[", "]", ",")) {
    return `${quote(token.text)} is not part of the model language here. ${ADVICE.get(token.text) ?? ""}`.trim();
  }

  const opensGroup = isSymbol(token, "(") && before?.kind !== "name";
  const startsValue = isLeaf(token) || isSymbol(token, "not") || opensGroup;
  if (endsValue(before) && startsValue) {
    const isMembership = token.kind === "name" && token.text === "in";
    return isMembership ? ADVICE.get("%in%") : "An operator is missing here. A product needs *, as in 2 * x.";
  }

  const mayBePrefix = isSymbol(token, "+", "-", "not");
  const closesEmptyCall = isSymbol(token, ")") && isSymbol(before, "(") && twoBefore?.kind === "name";
  const needsValueBefore = isSymbol(token, ...OPERATORS, ",", "]", ")") && !mayBePrefix && !closesEmptyCall;
  const hasValueBefore = endsValue(before) || isSymbol(before, ":");
  if (needsValueBefore && !hasValueBefore) return `A value is missing before ${quote(token.text)}.`;
  if (!after && !endsValue(token)) return `A value is missing after ${quote(token.text)}.`;
  return undefined;
}

/** Refuses the first token that the language does not have, or that cannot follow the one before it. */
function check(tokens: readonly Token[], source: SourceText): void {
  for (const [k, token] of tokens.entries()) {
    const fault = faultAt(tokens, k);
    if (fault) throw source.error(token.offset, fault);
  }
}

/** Walks mathjs's tree and the tokens together, both in the order of the text, so that each part gets its token. */
function convert(root: Parsed, tokens: readonly Token[], source: SourceText): Expression {
  let next = 0;
  const take = (): Token => tokens[next++];
  const refuse = (message: string): Error => source.error(tokens[next].offset, message);

  /** Reads the items between a pair of brackets, and moves past the brackets and the commas. */
  const bracketed = <T>(items: readonly Parsed[], read: (item: Parsed) => T): T[] => {
    take(); // the opening bracket
    if (items.length === 0) take(); // the closing one
    return items.map((item) => {
      const value = read(item);
      take(); // a comma, or the closing bracket
      return value;
    });
  };

  const argument = (node: Parsed, depth: number): Argument => {
    if (node.type !== "AssignmentNode") return { value: walk(node, depth) };
    const name = take();
    take(); // the =
    return { name, value: walk(node.value, depth) };
  };

  /** mathjs nests a + b + c to the left. Following that side in a loop makes one flat chain, however long. */
  const chain = (node: Parsed, depth: number): Expression => {
    const rightOperands: Parsed[] = [];
    let leftmost = node;
    while (leftmost.type === "OperatorNode" && leftmost.args.length === 2) {
      rightOperands.push(leftmost.args[1]);
      leftmost = leftmost.args[0];
    }
    const start = tokens[next];
    const first = walk(leftmost, depth);
    const links = rightOperands.reverse().map((right) => ({ op: take(), operand: walk(right, depth) }));
    if (isSymbol(start, "not") && !isSymbol(links[0].op, "and", "or")) {
      const example = isSymbol(links[0].op, ...COMPARISONS) ? "not (a == b)" : "(not a) * b";
      throw source.error(start.offset, `Languages differ on how far not reaches. Add brackets, as in ${example}.`);
    }
    return { kind: "chain", token: links[links.length - 1].op, first, links };
  };

  const walk = (node: Parsed, depth: number): Expression => {
    if (depth > MOST_DEPTH) throw refuse(`The expression nests over ${MOST_DEPTH} deep.`);
    const inner = (child: Parsed): Expression => walk(child, depth + 1);
    switch (node.type) {
      case "SymbolNode":
        return { kind: "leaf", token: take() };
      case "ParenthesisNode":
        return bracketed([node.content], inner)[0];
      case "FunctionNode":
        return { kind: "call", token: take(), args: bracketed(node.args, (arg) => argument(arg, depth + 1)) };
      case "ArrayNode":
        return { kind: "call", token: tokens[next], args: bracketed(node.items, (item) => ({ value: inner(item) })) };
      case "AccessorNode": {
        const target = inner(node.object);
        return { kind: "index", target, token: tokens[next], indices: bracketed(node.index.dimensions, inner) };
      }
      case "OperatorNode":
        if (node.args.length === 1) return { kind: "unary", token: take(), operand: inner(node.args[0]) };
        return chain(node, depth + 1);
      case "RelationalNode":
        throw refuse("Comparisons do not chain. Join them with and.");
      default:
        throw refuse("This is not part of the model language.");
    }
  };
  return walk(root, 0);
}

/** mathjs sees each token padded to this many characters, so the position of its error tells which token is meant. */
const TOKEN_WIDTH = 4;

/** `after` is the token that the expression follows, for the message if there is none. */
export function parseExpression(tokens: readonly Token[], after: Token, source: SourceText): Expression {
  if (tokens.length === 0) throw source.error(after.offset, `An expression is missing after ${quote(after.text)}.`);
  check(tokens, source);
  const placeholders = tokens.map((token) => (isLeaf(token) || token.text === ":" ? "v" : token.text));
  let root: MathNode;
  try {
    const pattern = placeholders.map((text) => text.padEnd(TOKEN_WIDTH)).join("");
    if (trees.size > MOST_TREES) trees.clear();
    root = memo(trees, pattern, () => parser()(pattern));
  } catch (error) {
    // mathjs has overflowed the call stack.
    if (error instanceof RangeError)
      throw source.error(tokens[0].offset, `The expression nests over ${MOST_DEPTH} deep.`);
    const { char = 1 } = error as { char?: number };
    const position = Math.floor((char - 1) / TOKEN_WIDTH);
    const token = tokens[Math.min(position, tokens.length - 1)];
    throw source.error(token.offset, `${quote(token.text)} cannot stand here.`);
  }
  return convert(root as unknown as Parsed, tokens, source);
}
