// A formula's tree as a list of terms, by the algebra of Wilkinson and Rogers (1973).
import { memo } from "../../base/arrays.ts";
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

/** The most terms that a formula may expand to, and the most columns. A power such as (a + b + ...)^9 soon has more. */
export const MOST_COLUMNS = 4000;

/** The terms, each once. Too many are refused, with the caret at `offset`. */
function distinct(terms: readonly Term[], offset: number): Term[] {
  const kept = [...new Map(terms.map((term) => [String(term), term])).values()];
  if (kept.length <= MOST_COLUMNS) return kept;
  throw formulaError(offset, `The formula expands to over ${count(MOST_COLUMNS, "term")}.`);
}

/** left:right, which is the union of each term on the left with each on the right. */
function interact(left: readonly Term[], right: readonly Term[], offset: number): Term[] {
  const found = new Map<string, Term>();
  for (const a of left) {
    for (const b of right) {
      const term = [...new Set([...a, ...b])].sort((i, j) => i - j);
      found.set(String(term), term);
    }
    if (found.size > MOST_COLUMNS) break;
  }
  return distinct([...found.values()], offset);
}

export function expandTerms(formula: Syntax, warn: (message: string) => void): Terms {
  const variables: Syntax[] = [];
  const positions = new Map<string, number>();
  let intercept = true;

  /** (a + b + c)^2 is every interaction of up to two of the terms. */
  const expandPower = (base: Syntax, exponent: Syntax): Term[] => {
    if (exponent.kind !== "number" || !Number.isInteger(exponent.value) || exponent.value < 1) {
      throw formulaError(exponent.offset, "In a formula ^ takes a whole number. For arithmetic write I(...).");
    }
    const baseTerms = expandOperand(base);
    if (baseTerms.length === 1) {
      const meaning = deparse(base);
      const written = `${meaning}^${exponent.value}`;
      warn(`In a formula ${written} means just ${meaning}, as in R. For the power write I(${written}).`);
    }
    const highestOrder = Math.min(exponent.value, baseTerms.length);
    let terms = baseTerms;
    for (let order = 1; order < highestOrder; order++) terms = interact(baseTerms, terms, base.offset);
    return terms;
  };

  /** The terms of an operand of :, * or ^. It must have some, since a bare 0 or 1 has no meaning there. */
  const expandOperand = (tree: Syntax): Term[] => {
    const terms = expand(tree, true);
    if (terms.length === 0)
      throw formulaError(tree.offset, "This has no variable to interact. For arithmetic write I(...).");
    return terms;
  };

  /** `isAdded` is false under a minus sign, where 1 removes the intercept and 0 puts it back. */
  const expand = (tree: Syntax, isAdded: boolean): Term[] => {
    if (tree.kind === "group") return expand(tree.inner, isAdded);
    if (tree.kind === "name" || tree.kind === "call") {
      const position = memo(positions, deparse(tree), () => variables.push(tree) - 1);
      return [[position]];
    }
    if (tree.kind === "number" && (tree.value === 0 || tree.value === 1)) {
      intercept = tree.value === 1 ? isAdded : !isAdded;
      return [];
    }
    if (tree.kind === "unary" && tree.op === "+") return expand(tree.operand, isAdded);
    if (tree.kind === "unary" && tree.op === "-") {
      // There are no terms yet to remove, but -1 still acts on the intercept.
      expand(tree.operand, !isAdded);
      return [];
    }
    if (tree.kind === "text") throw formulaError(tree.offset, "A term cannot be text. Put an odd name in backticks.");
    if (tree.kind !== "chain" || !tree.ops.every((op) => "+-*:^".includes(op))) {
      throw formulaError(
        tree.offset,
        `${deparse(tree)} is not a term of a formula. For arithmetic write I(${deparse(tree)}).`,
      );
    }
    const [first, ...others] = tree.operands;
    if (tree.ops[0] === "^") return expandPower(first, others[0]);
    let terms = "+-".includes(tree.ops[0]) ? expand(first, isAdded) : expandOperand(first);
    for (const [k, operand] of others.entries()) {
      const op = tree.ops[k];
      if (op === "+") terms = terms.concat(expand(operand, isAdded));
      else if (op === "-") {
        const removed = new Set(expand(operand, !isAdded).map(String));
        terms = terms.filter((term) => !removed.has(String(term)));
      } else {
        // a * b is a + b + a:b.
        const right = expandOperand(operand);
        const interactions = interact(terms, right, operand.offset);
        terms = op === ":" ? interactions : distinct([...terms, ...right, ...interactions], operand.offset);
      }
      // A sum is cleared of repeats only now and then, since doing so at each step would be slow for a long one.
      if (terms.length > 2 * MOST_COLUMNS) terms = distinct(terms, operand.offset);
    }
    return distinct(terms, tree.offset);
  };

  const terms = expand(formula, true).sort((a, b) => a.length - b.length);
  return { intercept, variables, terms };
}
