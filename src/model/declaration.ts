// What a model comes to on one table: the input of the solver.

import { range } from "../base/arrays.ts";
import { type Location, locate, ModelError } from "../base/errors.ts";
import { count, list } from "../base/words.ts";
import { entryNames } from "../tensor/axis.ts";
import type { Term } from "../tensor/derivative.ts";
import { termsOf } from "../tensor/form.ts";
import type { Names } from "../tensor/names.ts";
import { type Leaves, type ParameterNode, parametersIn, type Scalar, vectorOf } from "../tensor/node.ts";
import { gradientOfTotal } from "../tensor/reverse.ts";
import { isSummary } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import type { Derived, Hypothesis } from "./derived-values.ts";
import { MOST_PARAMETERS, type ParameterGroup } from "./parameters.ts";

/** An equation or an objective as the user gave it. */
export interface Statement {
  readonly name?: string;
  readonly tensor: Tensor;
  readonly location?: Location;
  /** The id of groups whose sums in the equation only remove an effect of each group. */
  readonly absorbs?: string;
  /** For an objective: 1 to maximise or -1 to minimise, and the parameters, which by default are all. */
  readonly goal?: { readonly sign: 1 | -1; readonly over?: readonly number[] };
}

export interface Objective {
  readonly value: Scalar;
  readonly sign: 1 | -1;
  /** The parameter that each entry of the equation is the derivative in. */
  readonly over: readonly number[];
}

/** One statement's run of entries in the stacked estimating function. */
export interface Equation extends Statement {
  readonly name: string;
  /** How messages refer to it. */
  readonly title: string;
  /** Its entries' positions in the stack, which are their rows in the bread. */
  readonly rows: readonly number[];
  readonly entryNames: readonly string[];
  readonly terms: readonly Term[];
  readonly objective?: Objective;
}

/** The parameters and the equations: all that the solver knows of a model. */
export interface Stack {
  readonly parameters: readonly ParameterNode[];
  readonly equations: readonly Equation[];
  /** The parameters that were given a start, and do not just have the default of 0. */
  readonly started: ReadonlySet<number>;
  /** The parameters that start from the estimates of others, with the expression that each starts at. */
  readonly dependentStarts: ReadonlyMap<number, Scalar>;
  readonly names: Names;
  readonly leaves: Leaves;
}

export interface Declaration extends Stack {
  readonly groups: readonly ParameterGroup[];
  readonly start: Float64Array;
  /** The parameters that are not reported. */
  readonly hidden: ReadonlySet<number>;
  readonly derived: readonly Derived[];
  readonly hypotheses: readonly Hypothesis[];
  /** The estimates to report, if not all. */
  readonly selection: readonly string[] | undefined;
}

/** Every scalar that the terms are made of. */
export function scalarsOf(terms: readonly Term[]): Scalar[] {
  return terms.flatMap(({ scale, vector }) => [scale, ...(vector?.entries ?? [])]);
}

/** The expressions that hold all of the equations' dependence on the parameters. */
export function expressionsOf(equations: readonly Equation[]): Scalar[] {
  return equations.flatMap(({ objective, terms }) => (objective ? [objective.value] : terms.map(({ scale }) => scale)));
}

/** The gradient of an objective in the parameters `over`, as terms of the given rows. */
export function scoreTerms({ value, over }: Objective, rows: readonly number[]): Term[] {
  const rowOf = new Map(over.map((parameter, k) => [parameter, rows[k]]));
  return gradientOfTotal(value).flatMap(({ scale, vector, at }) => {
    const kept = range(at.length).filter((k) => rowOf.has(at[k]));
    if (kept.length === 0) return [];
    const part = vector && vectorOf(kept.map((k) => vector.entries[k]));
    return [{ scale, vector: part, at: kept.map((k) => rowOf.get(at[k]) as number) }];
  });
}

/** Lays the statements end to end. */
export function stack(
  statements: readonly Statement[],
  parameters: readonly ParameterNode[],
  isTaken: (name: string) => boolean,
): Equation[] {
  let offset = 0;
  return statements.map((statement, position) => {
    const { name, tensor, goal, location } = statement;
    const kind = goal ? "objective" : "equation";
    const title = name
      ? `${kind} ${name}`
      : location
        ? `the ${kind} on line ${location.line}`
        : `${kind} ${position + 1}`;
    let short = name ?? `${kind}${position + 1}`;
    while (!name && isTaken(short)) short += "_";
    const over = goal && (goal.over ?? range(parameters.length));
    const names = over?.map((k) => `${short}[${parameters[k].name}]`) ?? entryNames(short, tensor.value.axes);
    const rows = names.map((_, k) => offset + k);
    offset += rows.length;
    const objective = goal && over && { value: entries(tensor.value)[0], sign: goal.sign, over };
    const terms = objective ? scoreTerms(objective, rows) : termsOf(tensor.value.form, rows[0]);
    return { ...statement, name: short, title, rows, entryNames: names, terms, objective };
  });
}

/** Refuses a stack that cannot have one solution, whatever the data. */
export function checkStack(
  equations: readonly Equation[],
  parameters: readonly ParameterNode[],
  groups: readonly ParameterGroup[],
): void {
  if (parameters.length === 0) throw new ModelError("The model has no parameters. Declare them with param.");
  const used = new Set<ParameterNode>();
  for (const { tensor, title, location } of equations) {
    const found = parametersIn(tensor.value.form.core);
    if (found.some(isSummary)) {
      const message = `count, variance, covariance and the inverse of a large matrix belong in claims, not in ${title}.`;
      throw locate(new ModelError(message), location);
    }
    if (found.length === 0) throw locate(new ModelError(`No parameter occurs in ${title}.`), location);
    for (const parameter of found) used.add(parameter);
  }
  const unused = parameters.filter((parameter) => !used.has(parameter));
  const lacking = unused.length > 0 ? ` No equation has ${list(unused.map(({ name }) => name))} in it.` : "";
  const rows = equations.reduce((total, equation) => total + equation.rows.length, 0);
  const isOverlapping = rows > parameters.length && equations.some(({ goal }) => goal && !goal.over);
  if (rows > MOST_PARAMETERS)
    throw new ModelError(`The model has over ${count(MOST_PARAMETERS, "equation")}, which is the limit.`);
  if (rows >= parameters.length && !lacking && !isOverlapping) return;
  const sizes =
    equations.length > 1 ? ` (${list(equations.map(({ rows, title }) => `${rows.length} from ${title}`))})` : "";
  const tally = `The model has ${count(parameters.length, "parameter")} and ${count(rows, "equation")}${sizes}.`;
  const hint = isOverlapping
    ? "An objective gives an equation for every parameter, unless it names its own with over."
    : "It needs an equation for each parameter.";
  throw locate(
    new ModelError(`${tally}${lacking} ${hint}`),
    groups.find(({ indices }) => indices.includes(unused[0]?.index))?.location,
  );
}
