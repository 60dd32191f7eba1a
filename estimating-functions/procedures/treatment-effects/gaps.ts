// Cells of the covariates in which some level is never given. In the limit of the propensity model's fit that level has
// the chance 0 there. This does no harm if the cell is no part of the target population, or if trimming removes it.
import type { Tensor } from "../../../src/index.ts";
import { type Condition, type EmptyCell, spannedEmptyCells } from "../../support/empty-cells.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { entry, label, labelled } from "../../support/syntax.ts";
import { firstFew } from "../../support/wording.ts";
import type { WeightingSettings } from "./settings.ts";

/** A message lists this many cells, and counts the others. */
const CELLS_SHOWN = 4;

export interface Gaps {
  /**
   * Whether the propensity model has such cells, and not just the outcome model. The file then has `possible`, which is 1
   * for each level that can occur in the row, and `apart`, which is 1 where some cannot.
   */
  readonly inPropensities: boolean;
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

/**
 * Lets the models be fitted although some cells have none of the `targets`, the levels whose rows are the populations.
 * It is undefined if there is no such cell, or if a cell that is part of a population lacks a level, which nothing mends.
 */
export function declareGaps(
  file: ModelFile,
  settings: WeightingSettings,
  targets: readonly (string | undefined)[],
  X?: Tensor,
): Gaps | undefined {
  const { m } = file;
  const D = file.value("D");
  if (targets.includes(undefined) || targets.length === D.shape[0]) return undefined;
  const ofPropensity = cellsWithoutChance(file, settings);
  const cells = [...ofPropensity, ...(X ? spannedEmptyCells(m, D, X) : [])];
  const isOutside = (cell: EmptyCell): boolean =>
    targets.every((level) => levelsAbsentFrom(cell, cells).includes(level as string));
  if (cells.length === 0 || !cells.every(isOutside)) return undefined;

  file.add(`
    # Some cells of the covariates are outside the target population. Their coefficients are not all identified, and the means need none of those.
    option singular = "estimable"`);
  const message = `No row with ${describeCells(cells)} is given ${targets.join(" or ")}, so those rows are no part of the target population.`;
  m.diagnose(({ note }) => note(message));
  if (ofPropensity.length === 0) return { inPropensities: false };
  const codeOf = (own: readonly EmptyCell[]): string => codeOfCells(file, own, settings.gpsCovariates as string);
  const isPossible = (level: string): string => {
    const own = ofPropensity.filter((cell) => cell.level === level);
    return own.length === 0 ? "1" : `not (${codeOf(own)})`;
  };
  file.add(`
    # In the limit of the propensity model's fit, a level has no chance where it never occurs, and those rows have no weight.
    possible = ${labelled(D.labels(), isPossible)}
    apart = not min(possible)`);
  return { inPropensities: true };
}
