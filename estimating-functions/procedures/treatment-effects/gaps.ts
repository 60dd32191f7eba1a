// Cells of the covariates in which some level is never given. In the limit of the propensity model's fit that level has
// the chance 0 there. This does no harm if the cell is no part of the target population, as where the tilt is 0, or if
// trimming removes it.
import { type ModelBuilder, optionName, type Tensor } from "../../../src/index.ts";
import { type Condition, type EmptyCell, spannedEmptyCells } from "../../support/empty-cells.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { entry, label, labelled } from "../../support/syntax.ts";
import { firstFew } from "../../support/wording.ts";
import { TILTS } from "./equations.ts";
import type { WeightingSettings } from "./settings.ts";

/** A message lists this many cells, and counts the others. */
const CELLS_SHOWN = 4;

export interface Gaps {
  /**
   * Whether the propensity model has such cells, and not just the outcome model. The file then has `possible`, which is 1
   * for each level that can occur in the row, and `apart`, which is 1 where some cannot.
   */
  readonly inPropensities: boolean;
  /** 1 in the rows of the cells, and 0 in the others. */
  readonly isSetAside: Tensor;
}

/** The code that is 1 in the rows of any of these cells, of the design that has this formula. */
export function codeOfCells(file: ModelFile, cells: readonly EmptyCell[], formula: string): string {
  const columns = file.m.variablesOf(file.m.design(formula)).map(({ name }) => name);
  const codeOf = (condition: Condition): string => {
    if ("level" in condition) {
      const { column, level } = condition;
      return `${file.column(column)} == ${label(level)}`;
    }
    const { label: own, relation, bound } = condition;
    return `${columns.includes(own) ? file.column(own) : entry(file.design(formula), own)} ${relation} ${bound}`;
  };
  return [...new Set(cells.map(({ conditions }) => conditions.map(codeOf).join(" and ")))].join(" or ");
}

export function describeCells(cells: readonly EmptyCell[]): string {
  return firstFew([...new Set(cells.map(({ description }) => description))], CELLS_SHOWN);
}

function levelsAbsentFrom(cell: EmptyCell, cells: readonly EmptyCell[]): string[] {
  return cells.filter(({ description }) => description === cell.description).map(({ level }) => level);
}

/** The cells in which the fit of the propensity model gives some level the chance 0. */
export function cellsWithoutChance(file: ModelFile, settings: WeightingSettings): EmptyCell[] {
  const { m } = file;
  const { gps, gpsCovariates, treatment, levels } = settings;
  if (gpsCovariates === undefined || typeof gps === "function") return [];
  const cells = spannedEmptyCells(m, file.value("D"), m.design(gpsCovariates));
  if (!gps.startsWith("ordered")) return cells;
  // One slope serves all levels, so it runs off only if a cell has just the lowest or just the highest.
  const order = m.onehot(treatment, { levels }).labels();
  return cells.filter((cell) => {
    const absent = levelsAbsentFrom(cell, cells);
    return (
      absent.length === order.length - 1 && !(absent.includes(order[0]) && absent.includes(order[order.length - 1]))
    );
  });
}

/** The cells that leave a model without an estimate: the propensity model's, and those with the outcome model's too. */
interface Cells {
  readonly ofPropensity: readonly EmptyCell[];
  readonly all: readonly EmptyCell[];
}

/** X is the outcome model's design, if there is one. */
function cellsOfModels(file: ModelFile, settings: WeightingSettings, X: Tensor | undefined): Cells {
  const ofPropensity = cellsWithoutChance(file, settings);
  const ofOutcome = X ? spannedEmptyCells(file.m, file.value("D"), X) : [];
  return { ofPropensity, all: [...ofPropensity, ...ofOutcome] };
}

function isInAny(m: ModelBuilder, cells: readonly EmptyCell[]): Tensor {
  return cells.reduce((found, { indicator }) => found.logicalOr(indicator), m.constant(0));
}

/** Whether no row of any cell is given the level. */
function isAbsentFromAll(level: string, cells: readonly EmptyCell[]): boolean {
  return cells.every((cell) => levelsAbsentFrom(cell, cells).includes(level));
}

/**
 * For each named tilt, whether its limit is 0 in a row, from how many of the K levels have no chance there. The overlap and
 * matching tilts are at most the least propensity, but the entropy is 0 only where one level is certain.
 */
const VANISHES: Readonly<Record<keyof typeof TILTS, (absent: Tensor, K: number) => Tensor>> = {
  ato: (absent) => absent.greater(0),
  matching: (absent) => absent.greater(0),
  entropy: (absent, K) => absent.equal(K - 1),
};

function hasNamedTilt({ estimand }: WeightingSettings): boolean {
  return typeof estimand === "string" && Object.hasOwn(TILTS, estimand);
}

/** Whether the tilt is 0 in every row of the cells. It is not in a cell that only the outcome model tells apart. */
function hasNoTilt(file: ModelFile, { estimand }: WeightingSettings, { ofPropensity, all }: Cells): boolean {
  const { m } = file;
  const levels = file.value("D").labels();
  const cellsLacking = (level: string): EmptyCell[] => ofPropensity.filter((cell) => cell.level === level);
  const absent = m.concat(...levels.map((level) => isInAny(m, cellsLacking(level)))).sum();
  const vanishes = VANISHES[estimand as keyof typeof TILTS](absent, levels.length);
  return m.summarize(vanishes.where(isInAny(m, all), 1)).min[0] === 1;
}

/**
 * Of the targets of att for every level, those whose rows all have a counterpart at each other level. A warning names the
 * others. If there is no such target they all stay, and the fit is refused.
 */
export function definedTargets(
  file: ModelFile,
  settings: WeightingSettings,
  targets: readonly (string | undefined)[],
  X?: Tensor,
): readonly (string | undefined)[] {
  if (settings.estimand !== "att" || settings.treated !== undefined) return targets;
  const { all: cells } = cellsOfModels(file, settings, X);
  const defined = targets.filter((level) => isAbsentFromAll(level as string, cells));
  if (defined.length === 0 || defined.length === targets.length) return targets;
  const others = targets.filter((level) => !defined.includes(level));
  file.m.warn(
    `The effects among those given ${others.join(" or ")} are left out, since they are not identified: no row with ${describeCells(cells)} is given ${defined.join(" or ")}. For those effects in the other rows, leave these out with ${optionName("subset")}.`,
  );
  return defined;
}

/** Writes `possible` and `apart`, from the propensity model's cells. */
function declarePossible(file: ModelFile, formula: string, cells: readonly EmptyCell[]): void {
  const isPossible = (level: string): string => {
    const own = cells.filter((cell) => cell.level === level);
    return own.length === 0 ? "1" : `not (${codeOfCells(file, own, formula)})`;
  };
  file.add(`
    # In the limit of the propensity model's fit, a level has no chance where it never occurs, and those rows have no weight.
    possible = ${labelled(file.value("D").labels(), isPossible)}
    apart = not min(possible)`);
}

/**
 * Lets the models be fitted although some cells are outside the population: they have the tilt 0, or none of the `targets`,
 * the levels whose rows are the populations. It is undefined if there is no such cell, or if a cell that is part of a
 * population lacks a level, which nothing mends.
 */
export function declareGaps(
  file: ModelFile,
  settings: WeightingSettings,
  targets: readonly (string | undefined)[],
  X?: Tensor,
): Gaps | undefined {
  const { m } = file;
  const isTilted = hasNamedTilt(settings);
  const isEveryone = targets.includes(undefined) || targets.length === file.value("D").shape[0];
  if (isEveryone && !isTilted) return undefined;
  const cells = cellsOfModels(file, settings, X);
  if (cells.all.length === 0) return undefined;
  const isOutside = isTilted
    ? hasNoTilt(file, settings, cells)
    : targets.every((level) => isAbsentFromAll(level as string, cells.all));
  if (!isOutside) return undefined;

  file.add(`
    # Some cells of the covariates are outside the target population. Their coefficients are not all identified, and the means need none of those.
    option singular = "estimable"`);
  const isSetAside = isInAny(m, cells.all);
  if (isTilted) {
    const [count] = m.summarize(isSetAside).sum;
    const rows = `${count} ${count === 1 ? "row" : "rows"}`;
    m.warn(
      `Set aside ${rows} with ${describeCells(cells.ofPropensity)}, where some level of ${settings.treatment} never occurs. The tilt is 0 there, so the result says nothing of such rows.`,
    );
  } else {
    const message = `No row with ${describeCells(cells.all)} is given ${targets.join(" or ")}, so those rows are no part of the target population.`;
    m.diagnose(({ note }) => note(message));
  }
  const inPropensities = cells.ofPropensity.length > 0;
  if (inPropensities) declarePossible(file, settings.gpsCovariates as string, cells.ofPropensity);
  return { inPropensities, isSetAside };
}
