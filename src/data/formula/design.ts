// A row of a model matrix from a formula, with the columns that R's model.matrix gives under treatment contrasts.
import { firstRepeat, memo, range } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { count, list } from "../../base/words.ts";
import { mul } from "../../tensor/arithmetic.ts";
import { type Scalar, usesParameters } from "../../tensor/node.ts";
import { dense, type Value } from "../../tensor/value.ts";
import type { Scope } from "./arithmetic.ts";
import { formulaError, parseFormula } from "./syntax.ts";
import { expandTerms, MOST_COLUMNS, type Term, type Terms } from "./terms.ts";
import { type Variable, variableOf } from "./variables.ts";

interface DesignColumn {
  readonly label: string;
  readonly entry: Scalar;
}

/** A factor drops its first level when the term without that factor lies within an earlier term. */
function isSpanned(term: Term, variable: number, earlier: readonly Term[]): boolean {
  return term.length === 1 || earlier.some((other) => term.every((k) => k === variable || other.includes(k)));
}

function columnsOf({ intercept, variables, terms }: Terms, scope: Scope): DesignColumn[] {
  const made = new Map<number, Variable>();
  const columns: DesignColumn[] = intercept ? [{ label: "(Intercept)", entry: 1 }] : [];
  // With no intercept, the first factor keeps every level in its place.
  let hasConstant = intercept;
  for (const [position, term] of terms.entries()) {
    let crossed: DesignColumn[] = [{ label: "", entry: 1 }];
    for (const k of term) {
      const { isFactor, labels, entries } = memo(made, k, () => variableOf(variables[k], scope));
      const first = isFactor && hasConstant && isSpanned(term, k, terms.slice(0, position)) ? 1 : 0;
      hasConstant ||= isFactor;
      if (first === labels.length) scope.warn(`Every row has ${labels[0]}, so that factor is left out of the design.`);
      if (columns.length + crossed.length * (labels.length - first) > MOST_COLUMNS) {
        throw formulaError(variables[k].offset, `The formula expands to over ${count(MOST_COLUMNS, "column")}.`);
      }
      const before = crossed;
      crossed = range(labels.length)
        .slice(first)
        .flatMap((j) =>
          before.map(({ label, entry }) => ({
            label: label ? `${label}:${labels[j]}` : labels[j],
            entry: mul(entry, entries[j]),
          })),
        );
    }
    columns.push(...crossed);
  }
  return columns;
}

function withoutAliased(columns: readonly DesignColumn[], scope: Scope): DesignColumn[] {
  const fixed = columns.filter(({ entry }) => !usesParameters(entry));
  const { aliased } = scope.frame.probe.collinearity(fixed.map(({ entry }) => entry));
  const dropped = new Set(fixed.filter((_, k) => aliased[k]));
  if (dropped.size > 0) {
    const names = list(
      [...dropped].map(({ label }) => label),
      20,
    );
    const reason = dropped.size === 1 ? "it is zero or a linear combination" : "each is zero or a linear combination";
    scope.warn(`Dropped ${names} from a design: ${reason} of earlier columns (aliased).`);
  }
  return columns.filter((column) => !dropped.has(column));
}

export function design(formula: string, scope: Scope): Value {
  const all = columnsOf(expandTerms(parseFormula(formula), scope.warn), scope);
  if (all.length === 0) throw formulaError(0, "The formula has no terms.");
  const columns = withoutAliased(all, scope);
  if (columns.length === 0) throw new DataError("Every column of the design is zero in the rows used.");
  const labels = columns.map(({ label }) => label);
  const twice = firstRepeat(labels);
  if (twice !== undefined) throw formulaError(0, `Two columns of the design are both labelled ${twice}. Rename one.`);
  return dense(
    [{ labels }],
    columns.map(({ entry }) => entry),
  );
}
