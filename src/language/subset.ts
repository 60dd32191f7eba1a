// The clause `, subset = condition` that may end an equation or an objective.
import { type Expression, endsValue, parseExpression } from "./expression.ts";
import { isSymbol, type SourceText, splitOutside, type Token } from "./tokens.ts";

const TAKE_A_SUBSET = ["equation", "maximize", "minimize"];

function isWord(token: Token | undefined, text: string): boolean {
  return token?.kind === "name" && token.text === text;
}

/** A statement's tokens without its subset, and that subset. It is undefined if the statement has none. */
export function splitSubset(
  tokens: readonly Token[],
  source: SourceText,
): { tokens: readonly Token[]; subset: Expression } | undefined {
  if (!TAKE_A_SUBSET.some((keyword) => isWord(tokens[0], keyword)) || isSymbol(tokens[1], "=")) return undefined;
  const [, ...parts] = splitOutside(tokens, (token) => isSymbol(token, ","));
  const clause = parts.find(([name, sign]) => isWord(name, "subset") && isSymbol(sign, "="));
  if (!clause) return undefined;
  const [name, sign, ...condition] = clause;
  const hasOver = condition.some((token, k) => isWord(token, "over") && endsValue(condition[k - 1]));
  if (hasOver || clause !== parts.at(-1))
    throw source.error(name.offset, "One subset ends the line, as in: maximize loglik over beta, subset = age > 40");
  return { tokens: tokens.slice(0, -clause.length - 1), subset: parseExpression(condition, sign, source) };
}
