// Hypotheses as text, such as "beta[a] = beta[b], mu1 / mu0 = 1". Their names are those of the estimates.
import { optionName } from "../base/options.ts";
import { Frame } from "../data/frame.ts";
import { toTable } from "../data/input.ts";
import type { EstimateFunction } from "../fit/restrictions.ts";
import { ModelBuilder } from "../model/builder.ts";
import { probeOf } from "../runtime/probe.ts";
import { Leaves } from "../tensor/node.ts";
import { evaluate } from "./evaluate.ts";
import { parseExpression } from "./expression.ts";
import { isSymbol, SourceText, splitOutside, tokenize } from "./tokens.ts";

/** Matches where a name can start: not inside a word, and not after a backtick that the user typed. */
const NAME_START = "(?<![\\p{L}\\p{N}_`])";
/** Matches where a name can end: after a closing bracket, or where neither a word nor an index goes on. */
const NAME_END = "(?!(?<!\\])[\\p{L}\\p{N}_[])";

function withoutSpaces(name: string): string {
  return name.replace(/\s/g, "");
}

/** A regular expression for the name, however it is spaced. */
function patternFor(name: string): string {
  return [...withoutSpaces(name)].map((letter) => letter.replace(/[\\^$.*+?()[\]{}|/]/, "\\$&")).join("\\s*");
}

/** Puts in backticks each name that the language would not read as one, such as effect[b - a] or p.scale. */
function quoteNames(text: string, names: readonly string[]): string {
  // p.beta stands for the vector of every p.beta[...], so it is a name too.
  const stems = names.map((name) => name.replace(/\[.*/s, ""));
  // The longest come first, so that p.beta[age] is matched in preference to p.beta.
  const toQuote = [...new Set([...names, ...stems])]
    .filter((name) => /[[.]/.test(name) && !name.includes("`"))
    .sort((a, b) => b.length - a.length);
  if (toQuote.length === 0) return text;
  const spellings = new Map(toQuote.map((name) => [withoutSpaces(name), name]));
  const anyName = new RegExp(`${NAME_START}(?:${toQuote.map(patternFor).join("|")})${NAME_END}`, "gu");
  return text.replace(anyName, (typed) => {
    const name = toQuote.includes(typed) ? typed : spellings.get(withoutSpaces(typed));
    return `\`${name}\``;
  });
}

/**
 * Turns a hypothesis into the functions of the estimates that it says are zero. Restrictions are separated by commas.
 * Each is one value, or a chain of equal values: "a = b = c, d" gives a - b, b - c and d.
 *
 * @param option The option that the text was given to, which a message names in place of a file.
 */
export function parseRestrictions(text: string, option: "tests" | "contrasts" = "tests"): EstimateFunction {
  return (estimate) => {
    const source = new SourceText(quoteNames(text.normalize(), estimate.names), optionName(option));
    // The evaluator needs a builder. A hypothesis uses no data, so this one has an empty table.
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
        const chain = splitOutside(restriction, (token) => isSymbol(token, "=", "=="));
        const sides = chain.map((tokens) => evaluate(parseExpression(tokens, line[0], source), context));
        if (sides.length === 1) return sides;
        return sides.slice(1).map((side, k) => sides[k].sub(side));
      }),
    );
  };
}
