// From a fit's arguments to a problem that is ready to solve.

import { ModelError, withWarnings } from "../base/errors.ts";
import { type Data, toTable } from "../data/input.ts";
import { expressionsOf } from "../model/declaration.ts";
import { Model } from "../model/model.ts";
import { type Built, build, type Declared, warningsOf } from "../problem/build.ts";
import { entryNamesOf, hasMeansIn, inSpace } from "../problem/problem.ts";
import { clusterNames } from "../problem/rows.ts";
import { byIndex, withStarts } from "../problem/starts.ts";
import { hasKnown } from "../solve/known.ts";
import type { Goal } from "../solve/task.ts";
import { declareAfterFirstFits } from "./first-fits.ts";
import type { InferenceSettings } from "./inference.ts";
import { type Circumstances, checkCombination } from "./option-conflicts.ts";
import { checkOptions, FIT_OPTIONS, type FitOptions } from "./options.ts";

export interface Prepared extends Built {
  readonly options: FitOptions;
  readonly circumstances: Circumstances;
  readonly goal: Goal;
}

/** What the function that the user called can do. */
export type Abilities = Pick<Circumstances, "offered" | "hasLeverages">;

const EVERYTHING: Abilities = { offered: FIT_OPTIONS, hasLeverages: true };

export function checkModel(model: Model): void {
  if (!(model instanceof Model)) throw new ModelError("The model comes first: make one with model((m) => { ... }).");
}

/** The options, with the model's own choices where they make none. Its `gmm` counts only if it has surplus equations. */
function withModelChoices(options: FitOptions, { builder }: Declared, isOverIdentified: boolean): FitOptions {
  const { gmm, singular } = builder.solverChoices as Pick<FitOptions, "gmm" | "singular">;
  return {
    ...options,
    gmm: options.gmm ?? (isOverIdentified ? gmm : undefined),
    singular: options.singular ?? singular,
  };
}

/** Checks the options against a model that has been declared. */
export function prepareDeclared(declared: Declared, given: FitOptions, abilities: Abilities): Prepared {
  const { n, input, groupIds, onlyAbsorbs } = declared;
  const isOverIdentified = entryNamesOf(declared.declaration).length > declared.declaration.parameters.length;
  const options = withModelChoices(given, declared, isOverIdentified);
  const declaration = withStarts(declared.declaration, byIndex(declared.declaration, options.start ?? {}, "start"));
  const { parameters, equations, start } = declaration;
  const circumstances: Circumstances = {
    ...abilities,
    ways: clusterNames(options, input),
    groupId: groupIds[0],
    onlyAbsorbs,
    isOverIdentified,
    hasKnown: hasKnown(expressionsOf(equations)),
    hasMeans: hasMeansIn(declaration),
    hasSpareRows: n > parameters.length,
  };
  checkCombination(options, circumstances);
  const goal: Goal = circumstances.isOverIdentified
    ? { kind: "gmm", method: options.gmm ?? "iterated", declaredStart: inSpace("user", start) }
    : { kind: options.singular === "estimable" ? "estimable" : "root" };
  return { ...build({ ...declared, declaration }, options), options, circumstances, goal };
}

export function settingsOf({ options, declaration }: Prepared): InferenceSettings {
  return { correction: options.correction ?? "none", df: options.df, hidden: declaration.hidden };
}

/** Checks the arguments of a fit, and declares the model on the data. */
export function prepare(model: Model, data: Data, options: FitOptions, abilities: Abilities = EVERYTHING): Prepared {
  checkModel(model);
  checkOptions(options, abilities.offered);
  const [declared, settled] = declareAfterFirstFits(model, toTable(data), options);
  return withWarnings(
    () => warningsOf(declared),
    () => prepareDeclared(declared, settled, abilities),
  );
}
