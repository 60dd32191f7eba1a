// Hypotheses as text, such as "beta[a] = beta[b], mu1 / mu0 = 1". Their names are those of the estimates.
import { Frame } from "../data/frame.ts";
import { toTable } from "../data/input.ts";
import type { EstimateFunction } from "../fit/restrictions.ts";
import { ModelBuilder } from "../model/builder.ts";
import { probeOf } from "../runtime/probe.ts";
import { Leaves } from "../tensor/node.ts";
import { evaluate } from "./evaluate.ts";
import { parseExpression } from "./expression.ts";
import { isSymbol, SourceText, splitOutside, tokenize } from "./tokens.ts";

/** Puts in backticks each name that the language would not read as one, such as effect[b - a] or p.scale. */
function quoteNames(text: string, names: readonly string[]): string {
  const odd = [...new Set([...names, ...names.map((name) => name.replace(/\[.*/s, ""))])]
    .filter((name) => /[[.]/.test(name) && !name.includes("`"))
    .sort((a, b) => b.length - a.length);
  const squeeze = (name: string): string => name.replace(/\s/g, "");
  const patterns = odd.map((name) =>
    [...squeeze(name)].map((c) => c.replace(/[\\^$.*+?()[\]{}|/]/, "\\$&")).join("\\s*"),
  );
  const exact = new Map(odd.map((name) => [squeeze(name), name]));
  if (odd.length === 0) return text;
  return text.replace(
    new RegExp(`(?<![\\p{L}\\p{N}_\`])(?:${patterns.join("|")})(?!(?<!\\])[\\p{L}\\p{N}_[])`, "gu"),
    (found) => `\`${odd.includes(found) ? found : exact.get(squeeze(found))}\``,
  );
}

/** Restrictions are separated by commas. Each is a chain of equal values, or one value that is zero. */
export function parseRestrictions(text: string, flag = "--test"): EstimateFunction {
  return (estimate) => {
    const source = new SourceText(quoteNames(text.normalize(), estimate.names), flag);
    const table = toTable({});
    const context = {
      m: new ModelBuilder(new Frame(table, probeOf(table, undefined), new Leaves())),
      source,
      lookup: estimate,
      blockOf: () => undefined,
      blockNames: [],
    };
    return tokenize(source).flatMap((line) =>
      splitOutside(line, (token) => isSymbol(token, ",")).flatMap((restriction) => {
        const sides = splitOutside(restriction, (token) => isSymbol(token, "=", "=="));
        const [first, ...others] = sides.map((tokens) => evaluate(parseExpression(tokens, line[0], source), context));
        return others.length === 0 ? first : others.map((other, k) => (others[k - 1] ?? first).sub(other));
      }),
    );
  };
}
