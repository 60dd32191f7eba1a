// A row of a model matrix from a formula, with the columns that R's model.matrix gives under treatment contrasts.
import { firstRepeat, memo } from "../../base/arrays.ts";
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

/** How many aliased columns a warning names. */
const MOST_NAMED = 20;

/**
 * R's rule of marginality: whether the term, with this variable taken out, lies within an earlier term. If it does, the
 * design spans the sum of the factor's dummies already, and the factor drops its first level.
 */
function isMarginPresent(term: Term, variable: number, earlier: readonly Term[]): boolean {
  return term.length === 1 || earlier.some((other) => term.every((k) => k === variable || other.includes(k)));
}

/** Each product of one column from each side, with the left side running fastest. */
function interact(left: readonly DesignColumn[], right: readonly DesignColumn[]): DesignColumn[] {
  return right.flatMap((b) =>
    left.map((a) => ({ label: a.label ? `${a.label}:${b.label}` : b.label, entry: mul(a.entry, b.entry) })),
  );
}

/** Every column of the design. Each variable is evaluated once, and left in `made` under its position. */
function columnsOf({ intercept, variables, terms }: Terms, scope: Scope, made: Map<number, Variable>): DesignColumn[] {
  const columns: DesignColumn[] = intercept ? [{ label: "(Intercept)", entry: 1 }] : [];
  // With no intercept, the first factor keeps every level, and so supplies the constant.
  let hasConstant = intercept;
  for (const [position, term] of terms.entries()) {
    let termColumns: DesignColumn[] = [{ label: "", entry: 1 }];
    for (const k of term) {
      const { isFactor, labels, entries } = memo(made, k, () => variableOf(variables[k], scope));
      const dropsReference = isFactor && hasConstant && isMarginPresent(term, k, terms.slice(0, position));
      hasConstant ||= isFactor;
      const kept = labels.map((label, j) => ({ label, entry: entries[j] })).slice(dropsReference ? 1 : 0);
      if (kept.length === 0) scope.warn(`Every row has ${labels[0]}, so that factor is left out of the design.`);
      if (columns.length + termColumns.length * kept.length > MOST_COLUMNS) {
        throw formulaError(variables[k].offset, `The formula expands to over ${count(MOST_COLUMNS, "column")}.`);
      }
      termColumns = interact(termColumns, kept);
    }
    columns.push(...termColumns);
  }
  return columns;
}

/**
 * Drops, with a warning, each column that is a linear combination of earlier ones. One with parameters always stays.
 */
function withoutAliased(columns: readonly DesignColumn[], scope: Scope): DesignColumn[] {
  const ofData = columns.filter(({ entry }) => !usesParameters(entry));
  const { aliased } = scope.frame.probe.collinearity(ofData.map(({ entry }) => entry));
  const dropped = new Set(ofData.filter((_, k) => aliased[k]));
  if (dropped.size > 0) {
    const labels = [...dropped].map(({ label }) => label);
    const reason = dropped.size === 1 ? "it is zero or a linear combination" : "each is zero or a linear combination";
    scope.warn(`Dropped ${list(labels, MOST_NAMED)} from a design: ${reason} of earlier columns (aliased).`);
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
  const namesInSteps = new Set(columnsIn(steps).map(({ name }) => name));
  const columnsByName = new Map(columnsIn(inputs).map((column) => [column.name, column]));
  return [...columnsByName].map(([name, column]) => {
    const levels =
      variables.find(({ factor }) => factor?.column === name)?.factor?.levels ??
      (column.labels && frame.factor(name, column).levels.map(({ label }) => label));
    return { name, ...(levels && { levels }), isContinuous: !namesInSteps.has(name) };
  });
}

/** A formula's design row, and a function that describes the columns of the data that went into it. */
export function design(formula: string, scope: Scope): { value: Value; variables: () => DesignVariable[] } {
  const made = new Map<number, Variable>();
  const all = columnsOf(expandTerms(parseFormula(formula), scope.warn), scope, made);
  if (all.length === 0) throw formulaError(0, "The formula has no terms.");
  const columns = withoutAliased(all, scope);
  if (columns.length === 0) throw new DataError("Every column of the design is zero in the rows used.");
  const labels = columns.map(({ label }) => label);
  const twice = firstRepeat(labels);
  if (twice !== undefined) throw formulaError(0, `Two columns of the design are both labelled ${twice}. Rename one.`);
  const entries = columns.map(({ entry }) => entry);
  const value = dense([{ labels }], entries);
  return { value, variables: () => describeVariables([...made.values()], scope) };
}
