// A row of a model matrix from a formula, with the columns that R's model.matrix gives under treatment contrasts.
import { firstRepeat, memo, range } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { count, list } from "../../base/words.ts";
import { mul } from "../../tensor/arithmetic.ts";
import { columnsIn, postOrder, type Scalar, usesParameters } from "../../tensor/node.ts";
import { PRIMITIVES } from "../../tensor/primitives.ts";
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

function columnsOf({ intercept, variables, terms }: Terms, scope: Scope, made: Map<number, Variable>): DesignColumn[] {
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

/** A column of the data that a design is made from. */
export interface DesignVariable {
  readonly name: string;
  /** Its levels, with the reference first, if the design takes it for a factor or it is text. */
  readonly levels?: readonly string[];
  /** False for a factor, and for a number that enters through a comparison. */
  readonly isContinuous: boolean;
}

function describeVariables(variables: readonly Variable[], { frame }: Scope): DesignVariable[] {
  const inputs = variables.flatMap((variable) => variable.inputs);
  const steps = postOrder(inputs).filter((node) => node.kind === "call" && PRIMITIVES[node.op].jumps);
  const stepped = new Set(columnsIn(steps).map(({ name }) => name));
  return [...new Map(columnsIn(inputs).map((column) => [column.name, column])).values()].map((column) => {
    const { name } = column;
    const levels =
      variables.find(({ factor }) => factor?.column === name)?.factor?.levels ??
      (column.labels && frame.factor(name, column).levels.map(({ label }) => label));
    return { name, ...(levels && { levels }), isContinuous: !stepped.has(name) };
  });
}

export function design(formula: string, scope: Scope): { value: Value; variables: () => DesignVariable[] } {
  const made = new Map<number, Variable>();
  const all = columnsOf(expandTerms(parseFormula(formula), scope.warn), scope, made);
  if (all.length === 0) throw formulaError(0, "The formula has no terms.");
  const columns = withoutAliased(all, scope);
  if (columns.length === 0) throw new DataError("Every column of the design is zero in the rows used.");
  const labels = columns.map(({ label }) => label);
  const twice = firstRepeat(labels);
  if (twice !== undefined) throw formulaError(0, `Two columns of the design are both labelled ${twice}. Rename one.`);
  const value = dense(
    [{ labels }],
    columns.map(({ entry }) => entry),
  );
  return { value, variables: () => describeVariables([...made.values()], scope) };
}
