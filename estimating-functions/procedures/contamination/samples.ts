// The full sample and the overlap sample: their rows, their controls, and the arms that cannot occur in some rows.
import { type ModelBuilder, ModelError, optionName, type Tensor } from "../../../src/index.ts";
import { INTERCEPT } from "../../support/design.ts";
import { type Condition, spannedEmptyCells } from "../../support/empty-cells.ts";
import { checkLevels } from "../../support/levels.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { entry, labelled, quoted } from "../../support/syntax.ts";
import type { SampleName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";

/** A sample as plain data, from which any model on the same rows can make it. */
export interface SamplePlan {
  readonly name: SampleName;
  /** The columns of the design that are its controls, the intercept first. */
  readonly controls: readonly string[];
  /** The levels of the strata that it keeps, if not all. */
  readonly keptStrata?: readonly string[];
}

export interface Plans {
  /** The treatment's levels, the reference first. */
  readonly levels: readonly string[];
  /** The factor among the controls that has the most levels. */
  readonly strata: string | undefined;
  /** The full sample, and the overlap sample if it differs and has any rows. */
  readonly samples: readonly SamplePlan[];
  /** What the overlap sample leaves out. */
  readonly droppedStrata: readonly string[];
  readonly droppedControls: readonly string[];
}

interface Factor {
  readonly name: string;
  readonly levels: readonly string[];
}

export function treatmentOf(m: ModelBuilder, { treatment, levels, reference }: ContaminationOptions): Tensor {
  return m.onehot(treatment, { levels, reference });
}

function checkControls(m: ModelBuilder, Z: Tensor, { treatment, outcome }: ContaminationOptions): void {
  const covariates = optionName("covariates");
  if (Z.labels()[0] !== INTERCEPT)
    throw new ModelError(`The controls need an intercept. Remove 0 or -1 from ${covariates}.`);
  const misplaced = m.variablesOf(Z).find(({ name }) => name === treatment || name === outcome);
  if (misplaced) throw new ModelError(`${misplaced.name} cannot be a control too. Leave it out of ${covariates}.`);
}

/** The factor with the most levels, and the first of those that tie. */
function largestFactor(m: ModelBuilder, Z: Tensor): Factor | undefined {
  const factors = m.variablesOf(Z).flatMap(({ name, levels }) => (levels ? [{ name, levels }] : []));
  return factors.sort((a, b) => b.levels.length - a.levels.length)[0];
}

function strataWithEveryArm(m: ModelBuilder, { name, levels }: Factor, D: Tensor): string[] {
  const arms = D.shape[0];
  const counts = m.summarize(m.onehot(name).gather(levels).outerProduct(D)).sum;
  return levels.filter((_, s) => counts.slice(s * arms, (s + 1) * arms).every((count) => count > 0));
}

/** The controls with the kept strata's columns first, so that another control that is aliased with them gives way. */
function strataFirst(controls: readonly string[], strata: Factor, kept: readonly string[]): string[] {
  const columnsOf = (levels: readonly string[]): string[] =>
    levels.map((level) => `${strata.name}=${level}`).filter((label) => controls.includes(label));
  const ofStrata = columnsOf(strata.levels);
  const others = controls.slice(1).filter((label) => !ofStrata.includes(label));
  // The first stratum that is kept is the reference.
  return [INTERCEPT, ...columnsOf(kept.slice(1)), ...others];
}

/** The overlap sample drops the strata that lack an arm, and then each control that is aliased within some arm. */
export function planSamples(m: ModelBuilder, options: ContaminationOptions): Plans {
  const D = treatmentOf(m, options);
  const Z = m.design(options.covariates);
  checkLevels(m, options.treatment, D, options.levels !== undefined);
  checkControls(m, Z, options);

  const levels = D.labels();
  const full: SamplePlan = { name: "full", controls: Z.labels() };
  const factor = largestFactor(m, Z);
  const strata = factor?.name;
  const kept = factor ? strataWithEveryArm(m, factor, D) : [];
  const droppedStrata = factor?.levels.filter((level) => !kept.includes(level)) ?? [];
  if (factor && kept.length === 0) return { levels, strata, samples: [full], droppedStrata, droppedControls: [] };

  const keptStrata = droppedStrata.length > 0 ? kept : undefined;
  const inOverlap = factor && keptStrata ? m.onehot(factor.name).gather(keptStrata).sum() : 1;
  const candidates = factor ? strataFirst(full.controls, factor, kept) : full.controls;
  const aliasedByArm = levels.map((level) => m.aliased(Z.gather(candidates), D.at(level).mul(inOverlap)));
  const droppedControls = candidates.filter((_, j) => aliasedByArm.some((aliased) => aliased[j]));
  const controls = candidates.filter((label) => !droppedControls.includes(label));
  const overlap: SamplePlan = { name: "overlap", controls, keptStrata };
  const differs = droppedStrata.length > 0 || droppedControls.length > 0;
  return { levels, strata, samples: differs ? [full, overlap] : [full], droppedStrata, droppedControls };
}

/** The warnings that say what the overlap sample leaves out. */
export function describeOverlap({ strata, samples, droppedStrata, droppedControls }: Plans): string[] {
  if (droppedStrata.length > 0 && samples.length === 1)
    return [`No level of ${strata} has every arm, so there is no overlap sample.`];
  const warnings: string[] = [];
  if (droppedStrata.length > 0)
    warnings.push(`The overlap sample drops the levels of ${strata} that lack an arm: ${droppedStrata.join(", ")}.`);
  if (droppedControls.length > 0)
    warnings.push(
      `The overlap sample drops the controls that are constant or aliased within some arm: ${droppedControls.join(", ")}.`,
    );
  return warnings;
}

export interface PossibleArms {
  /** The code for a vector that for each arm is 0 in the cells of the controls where it never occurs, and 1 elsewhere. */
  readonly possible: string;
  /** Each such arm and cell, in words. */
  readonly gaps: readonly string[];
}

/** The limit of the multinomial fit gives an arm no probability in a cell where it never occurs. Undefined if there is none. */
export function possibleArms(file: ModelFile): PossibleArms | undefined {
  const { m } = file;
  const D = file.value("D");
  const Z = file.value("controls");
  const empty = spannedEmptyCells(m, D, Z);
  if (empty.length === 0) return undefined;
  const codeOf = (condition: Condition): string =>
    "level" in condition
      ? `${file.column(condition.column)} == ${quoted(condition.level)}`
      : `${entry("controls", condition.label)} ${condition.relation} ${condition.bound}`;
  const isPossible = (arm: string): string => {
    const cells = empty
      .filter(({ level }) => level === arm)
      .map(({ conditions }) => conditions.map(codeOf).join(" and "));
    return cells.length === 0 ? "1" : `not (${cells.length > 1 ? `sum(concat(${cells.join(", ")}))` : cells[0]})`;
  };
  return {
    possible: labelled(D.labels(), isPossible),
    gaps: empty.map(({ level, description }) => `${level} with ${description}`),
  };
}
