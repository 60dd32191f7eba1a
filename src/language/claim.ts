// Parses a claim, which is done only when it is to be verified.
import { type Expression, parseExpression } from "./expression.ts";
import type { Statement } from "./statements.ts";
import { isSymbol, type SourceText, splitOutside, writtenText } from "./tokens.ts";

interface ParsedClaim {
  readonly left: Expression;
  readonly right: Expression;
  /** The claim on one line. */
  readonly text: string;
  readonly inTheLimit: boolean;
  /** If the right side is written as figures, the decimal places of each. */
  readonly decimals: number[] | undefined;
}

/** The decimal places of a number such as -0.250 or 2.5e-3. A whole number of one digit is meant exactly, and has none. */
function placesOf(expression: Expression): number | undefined {
  const { kind, token } =
    expression.kind === "unary" && expression.token.text === "-" ? expression.operand : expression;
  if (kind !== "leaf" || token.kind !== "number" || token.text.length === 1) return undefined;
  const [digits, exponent = "0"] = token.text.toLowerCase().split("e");
  const [, fraction = ""] = digits.split(".");
  return fraction.length - Number(exponent);
}

/** The decimal places of a figure, or of each in concat(...), if the expression is no more than that. */
function decimalsOf(expression: Expression): number[] | undefined {
  const isList = expression.kind === "call" && expression.token.text === "concat";
  const places = (isList ? expression.args.map(({ value }) => value) : [expression]).map(placesOf);
  return places.every((count) => count !== undefined) ? places : undefined;
}

/** claim left = right, or claim left ~ right */
export function parseClaim({ token, tokens }: Extract<Statement, { kind: "claim" }>, source: SourceText): ParsedClaim {
  const [first, second, extra] = splitOutside(tokens, (part) => isSymbol(part, "=", "~"));
  if (!second || extra) throw source.error(token.offset, "A claim has two sides: claim left = right, or left ~ right");
  const sign = tokens[first.length];
  const sides = [parseExpression(first, token, source), parseExpression(second, sign, source)];
  const [left, right] = decimalsOf(sides[0]) ? sides.toReversed() : sides;
  return { left, right, text: writtenText(tokens, source), inTheLimit: sign.text === "~", decimals: decimalsOf(right) };
}
