// A formula's tree as a list of terms, by the algebra of Wilkinson and Rogers (1973).
import { count } from "../../base/words.ts";
import { deparse, formulaError, type Syntax } from "./syntax.ts";

/** The variables of one term, as rising positions in `Terms.variables`. */
export type Term = readonly number[];

export interface Terms {
  readonly intercept: boolean;
  readonly variables: readonly Syntax[];
  /** Main effects first, then interactions by their order. */
  readonly terms: readonly Term[];
}

export const MOST_COLUMNS = 4000;

export function expandTerms(formula: Syntax, warn: (message: string) => void): Terms {
  const variables: Syntax[] = [];
  const positions = new Map<string, number>();
  let intercept = true;

  const distinct = (terms: readonly Term[], offset: number): Term[] => {
    const kept = [...new Map(terms.map((term) => [String(term), term])).values()];
    if (kept.length <= MOST_COLUMNS) return kept;
    throw formulaError(offset, `The formula expands to over ${count(MOST_COLUMNS, "term")}.`);
  };
  const interact = (left: readonly Term[], right: readonly Term[], offset: number): Term[] => {
    const found = new Map<string, Term>();
    for (const a of left) {
      for (const b of right) {
        const term = [...new Set([...a, ...b])].sort((i, j) => i - j);
        found.set(String(term), term);
      }
      if (found.size > MOST_COLUMNS) break;
    }
    return distinct([...found.values()], offset);
  };
  const power = (base: Syntax, exponent: Syntax): Term[] => {
    if (exponent.kind !== "number" || !Number.isInteger(exponent.value) || exponent.value < 1) {
      throw formulaError(exponent.offset, "In a formula ^ takes a whole number. For arithmetic write I(...).");
    }
    const single = factors(base);
    if (single.length === 1) {
      const [shown, written] = [deparse(base), `${deparse(base)}^${exponent.value}`];
      warn(`In a formula ${written} means just ${shown}, as in R. For the power write I(${written}).`);
    }
    let terms = single;
    for (let k = 1; k < Math.min(exponent.value, single.length); k++) terms = interact(single, terms, base.offset);
    return terms;
  };
  /** Terms that are to be multiplied, among which a 0 or a 1 has no meaning. */
  const factors = (tree: Syntax): Term[] => {
    const terms = expand(tree, true);
    if (terms.length === 0)
      throw formulaError(tree.offset, "This has no variable to interact. For arithmetic write I(...).");
    return terms;
  };
  const expand = (tree: Syntax, adding: boolean): Term[] => {
    if (tree.kind === "group") return expand(tree.inner, adding);
    if (tree.kind === "name" || tree.kind === "call") {
      const key = deparse(tree);
      if (!positions.has(key)) positions.set(key, variables.push(tree) - 1);
      return [[positions.get(key) as number]];
    }
    if (tree.kind === "number" && (tree.value === 0 || tree.value === 1)) {
      intercept = (tree.value === 1) === adding;
      return [];
    }
    if (tree.kind === "unary" && tree.op !== "!") {
      const terms = expand(tree.operand, adding === (tree.op === "+"));
      return tree.op === "+" ? terms : [];
    }
    if (tree.kind === "text") throw formulaError(tree.offset, "A term cannot be text. Put an odd name in backticks.");
    if (tree.kind !== "chain" || !tree.ops.every((op) => "+-*:^".includes(op))) {
      throw formulaError(
        tree.offset,
        `${deparse(tree)} is not a term of a formula. For arithmetic write I(${deparse(tree)}).`,
      );
    }
    const [first, ...others] = tree.operands;
    if (tree.ops[0] === "^") return power(first, others[0]);
    let terms = "+-".includes(tree.ops[0]) ? expand(first, adding) : factors(first);
    for (const [k, operand] of others.entries()) {
      const op = tree.ops[k];
      if (op === "+") terms = terms.concat(expand(operand, adding));
      else if (op === "-") {
        const removed = new Set(expand(operand, !adding).map(String));
        terms = terms.filter((term) => !removed.has(String(term)));
      } else {
        const right = factors(operand);
        const crossed = interact(terms, right, operand.offset);
        terms = op === ":" ? crossed : distinct([...terms, ...right, ...crossed], operand.offset);
      }
      if (terms.length > 2 * MOST_COLUMNS) terms = distinct(terms, operand.offset);
    }
    return distinct(terms, tree.offset);
  };

  const terms = expand(formula, true).sort((a, b) => a.length - b.length);
  return { intercept, variables, terms };
}
