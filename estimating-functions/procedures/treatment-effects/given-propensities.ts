// Propensities that the user supplies, in columns or by a model of their own. Both are checked to be probabilities.
import {
  DataError,
  expression,
  type ModelBuilder,
  ModelError,
  OptionError,
  optionName,
  type RowSummary,
  type Tensor,
} from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { labelled } from "../../support/syntax.ts";
import type { WeightingSettings } from "./settings.ts";
import { labelOf } from "./treatment.ts";

/** How far propensities in columns may sum from 1, for each level, as columns rounded to three places do. */
const COLUMN_ROUNDING = 5e-4;
/** How far those of a model may sum from 1. It allows for a numerical integral. */
const MODEL_ROUNDING = 1e-6;
/** Propensities that are right do not fall this many standard errors short in fitting the treatment. */
const MISFIT_Z = 5;

/** Over the rows: the least propensity, and the furthest that a row's propensities sum from 1. */
function extremesOf(m: ModelBuilder, e: Tensor, summarize: (value: Tensor) => RowSummary) {
  const { min, max } = summarize(m.concat(e.min(), expression("abs(sum(e) - 1)", { e })));
  return { least: min[0], worstSum: max[1] };
}

/** The name of each level's column. If they are given by level, one may be left out. */
function columnsByLevel(m: ModelBuilder, settings: WeightingSettings): Map<string, string> {
  const given = settings.propensities ?? [];
  // A plain list is in the order that the levels have before any is made the reference.
  const levels = m.onehot(settings.treatment, { levels: settings.levels }).labels();
  const pairs: [string, string][] = Array.isArray(given)
    ? given.map((column, t) => [levels[t], column])
    : Object.entries(given).map(([level, column]) => [labelOf(m, settings, level), column]);
  const columns = new Map(pairs);
  const fewest = Array.isArray(given) ? levels.length : levels.length - 1;
  if (columns.size === pairs.length && pairs.length >= fewest && pairs.length <= levels.length) return columns;
  throw new OptionError(
    `Give ${optionName("propensities")} one column for each level: ${levels.join(", ")}. If each is named by its level, one may be left out.`,
  );
}

/** The statement that takes the propensities e from columns. A level with no column has what the others leave. */
export function propensitiesFromColumns(file: ModelFile, settings: WeightingSettings): string {
  const columns = new Map([...columnsByLevel(file.m, settings)].map(([level, name]) => [level, file.column(name)]));
  const others = [...columns.values()];
  const remainder = others.length > 1 ? `1 - (${others.join(" + ")})` : `1 - ${others[0]}`;
  return `
    # The propensities e are known.
    e = ${labelled(file.value("D").labels(), (level) => columns.get(level) ?? remainder)}`;
}

/** Refuses columns that are not probabilities, and warns of those that do not fit the treatment. */
export function checkKnownPropensities(m: ModelBuilder, D: Tensor, e: Tensor, settings: WeightingSettings): void {
  const levels = D.labels();
  const names = columnsByLevel(m, settings);
  m.require(e);
  const { least, worstSum } = extremesOf(m, e, (value) => m.summarize(value));
  if (!(least > 0)) throw new DataError(`Every propensity must be above 0, but one is ${least}.`);
  if (worstSum > COLUMN_ROUNDING * levels.length)
    throw new DataError(
      `The propensities must sum to 1 in each row, but in one they miss it by ${worstSum.toPrecision(2)}.`,
    );

  m.diagnose(({ note, warn, summarize }) => {
    const sources = [...names].map(([level, name]) => `${name} for ${level}`).join(", ");
    note(`The propensities (${sources}) are taken as known: the standard errors have nothing of their estimation.`);
    // Under the right propensities for K levels this has a mean of 0. Swapped columns put it far below.
    const gap = expression("dot(D - e, e - 1 / K) * s", { D, e, K: levels.length, s: samplingWeight(m, settings) });
    const [total, squares] = summarize(m.concat(gap, gap.square())).sum;
    if (total < -MISFIT_Z * Math.sqrt(squares))
      warn(`The propensities (${sources}) do not fit the treatment. Check which column is for which level.`);
  });
}

/** What a user's own model returned, in the order of D's levels. Entries that lack the levels' labels are taken in order. */
export function propensitiesFromUser(m: ModelBuilder, D: Tensor, e: Tensor): Tensor {
  const levels = D.labels();
  if (e?.shape?.length !== 1 || e.shape[0] !== levels.length)
    throw new ModelError(
      `A function in ${optionName("gps")} must return a probability for each level: ${levels.join(", ")}.`,
    );
  m.diagnose(({ failure, summarize }) => {
    if (failure) return;
    const { least, worstSum } = extremesOf(m, e, summarize);
    if (!(least >= 0 && worstSum < MODEL_ROUNDING))
      throw new ModelError(
        `What the function in ${optionName("gps")} returns is not a set of probabilities that sum to 1 in each row.`,
      );
  });
  return levels.every((level) => e.labels().includes(level)) ? e.gather(levels) : e.relabel(levels);
}
