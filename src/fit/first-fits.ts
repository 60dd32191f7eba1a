// Runs the fits that a model asks for before its own: those that decide which rows to exclude, and its pilot.
import { range } from "../base/arrays.ts";
import { DataError, locate, MestimateError, ModelError, SolveError, withWarnings } from "../base/errors.ts";
import { count } from "../base/words.ts";
import type { Table } from "../data/table.ts";
import type { Declaration } from "../model/declaration.ts";
import type { Exclusion, FirstFit } from "../model/first-fits.ts";
import type { Model } from "../model/model.ts";
import { build, type Declared, declareOn, warningsOf } from "../problem/build.ts";
import { entryNamesOf, inSpace } from "../problem/problem.ts";
import { withStarts } from "../problem/starts.ts";
import { rowValues } from "../runtime/probe.ts";
import { run } from "../runtime/work.ts";
import type { Goal } from "../solve/task.ts";
import { parametersIn } from "../tensor/node.ts";
import { entries } from "../tensor/value.ts";
import { diagnoseFailure } from "./diagnose.ts";
import type { FitOptions } from "./options.ts";
import { searchForRoot } from "./roots.ts";

/** A first fit that is no model by itself is refused. */
function declarationOf({ builder, declaration }: Declared, firstFit: FirstFit): Declaration {
  try {
    return builder.beginningOf(declaration, firstFit);
  } catch (error) {
    if (error instanceof MestimateError)
      error.addAdvice("What stands above a pilot or an exclude is fitted first, so declare other parameters below it.");
    throw error instanceof MestimateError ? locate(error, firstFit.location) : error;
  }
}

function estimatesOf(declared: Declared, firstFit: FirstFit, options: FitOptions): Float64Array {
  const declaration = declarationOf(declared, firstFit);
  const { problem } = build({ ...declared, declaration }, options);
  const start = inSpace("user", declaration.start);
  const isOverIdentified = entryNamesOf(declaration).length > declaration.parameters.length;
  const kind = (options.singular ?? declared.builder.solverChoices.singular) === "estimable" ? "estimable" : "root";
  const goal: Goal = isOverIdentified ? { kind: "gmm", method: "iterated", declaredStart: start } : { kind };
  try {
    const found = run(searchForRoot(problem, { goal, start, origin: "model" }), problem.sample.table);
    return found.problem.coordinates.parametersToUser(found.root.theta);
  } catch (error) {
    if (!(error instanceof SolveError)) throw error;
    diagnoseFailure(declared.builder, error);
    throw locate(error, firstFit.location);
  }
}

/** The positions in the data of the rows that meet the condition. */
function rowsMeeting(declared: Declared, { condition, firstFit, location }: Exclusion, options: FitOptions): number[] {
  const { input, selection } = declared;
  const [x] = entries(condition.value);
  const unsettled = parametersIn([x]).find(({ index }) => index >= firstFit.parameterCount);
  if (unsettled)
    throw locate(new ModelError(`exclude uses ${unsettled.name}, which the pilot above it does not fit.`), location);
  const theta = condition.hasParameters ? estimatesOf(declared, firstFit, options) : new Float64Array(0);
  const [values] = rowValues([x], theta, selection.table);
  const unclear = values.findIndex(Number.isNaN);
  if (unclear >= 0)
    throw locate(new DataError(`The condition has no value on ${selection.table.place(unclear)}.`), location);
  if (!values.includes(0)) throw locate(new DataError("exclude leaves no rows."), location);
  const used = range(input.rowCount).filter((row) => !selection.dropped.has(row));
  return used.filter((_, k) => values[k] !== 0);
}

function describeExclusion({ condition, location }: Exclusion, rows: number): string {
  const refit = condition.hasParameters ? ", and refitted. The result is for the rows kept, taken as a fixed set" : "";
  return `Left out ${count(rows, "row")} by the exclude${location ? ` on line ${location.line}` : ""}${refit}.`;
}

/**
 * Declares the model on the rows that its exclusions leave, and starts it from its pilot. The options that are returned
 * exclude those rows too, so that a survey's design loses them.
 */
export function declareAfterFirstFits(model: Model, input: Table, given: FitOptions): [Declared, FitOptions] {
  let options = given;
  let declared = declareOn(model, input, options);
  const warnings: string[] = [];
  const gathered = (): string[] => [...warningsOf(declared), ...warnings];
  for (const position of declared.builder.exclusions.keys()) {
    const exclusion = declared.builder.exclusions[position];
    const rows = withWarnings(gathered, () => rowsMeeting(declared, exclusion, options));
    if (rows.length === 0) continue;
    warnings.push(describeExclusion(exclusion, rows.length));
    options = { ...options, exclude: Array.from(options.exclude ?? []).concat(rows) };
    // Levels and knots come from the rows that are left.
    declared = withWarnings(
      () => warnings,
      () => declareOn(model, input, options),
    );
  }
  const { pilotFit } = declared.builder;
  const starts = pilotFit ? withWarnings(gathered, () => estimatesOf(declared, pilotFit, options)) : [];
  const declaration = withStarts(declared.declaration, new Map(starts.entries()));
  return [{ ...declared, declaration, warnings: [...declared.warnings, ...warnings] }, options];
}
