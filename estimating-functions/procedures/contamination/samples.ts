// The full sample and the overlap sample: their rows, their controls, and the arms that cannot occur in some rows.
import { type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { emptyCells } from "../../support/empty-cells.ts";
import { checkLevels } from "../treatment-effects/diagnostics.ts";
import type { ContaminationOptions } from "./contamination.ts";
import type { Sample } from "./equations.ts";

export const OVERLAP = "overlap: ";
const INTERCEPT = "(Intercept)";

/** A sample as plain data, from which any model on the same rows can make it. */
export interface SamplePlan {
  readonly prefix: string;
  /** The columns of the design that are its controls. */
  readonly controls: readonly string[];
  /** The levels of the strata that it keeps, if not all. */
  readonly kept?: readonly string[];
}

export interface Plans {
  /** The factor among the controls that has the most levels. */
  readonly strata: string | undefined;
  readonly samples: readonly SamplePlan[];
  /** What the overlap sample leaves out. */
  readonly droppedStrata: readonly string[];
  readonly droppedControls: readonly string[];
}

export function treatmentOf(m: ModelBuilder, { treatment, levels, reference }: ContaminationOptions): Tensor {
  return m.onehot(treatment, { levels, reference });
}

function rowsOf(m: ModelBuilder, strata: string | undefined, kept: SamplePlan["kept"]): Tensor {
  if (!kept || strata === undefined) return m.constant(1);
  const S = m.onehot(strata);
  const dropped = S.labels().filter((level) => !kept.includes(level));
  return dropped.length < kept.length ? S.gather(dropped).sum().logicalNot() : S.gather(kept).sum();
}

/** The overlap sample drops the strata that lack an arm, and then each control that is aliased within some arm. */
export function planSamples(m: ModelBuilder, options: ContaminationOptions): Plans {
  const [D, Z] = [treatmentOf(m, options), m.design(options.covariates)];
  checkLevels(m, options.treatment, D, options.levels !== undefined);
  const [labels, arms, variables] = [Z.labels(), D.labels(), m.variablesOf(Z)];
  if (labels[0] !== INTERCEPT) throw new ModelError("The controls need an intercept. Remove 0 or -1 from the formula.");
  const used = variables.find(({ name }) => name === options.treatment || name === options.outcome);
  if (used) throw new ModelError(`${used.name} cannot be a control too. Leave it out of the covariates.`);
  const [largest] = variables
    .filter(({ levels }) => levels)
    .sort((a, b) => Number(b.levels?.length) - Number(a.levels?.length));
  const [strata, levels] = [largest?.name, largest?.levels ?? []];
  const counts = largest ? m.summarize(m.onehot(strata).gather(levels).outerProduct(D)).sum : [];
  const kept = levels.filter((_, s) => arms.every((_, k) => counts[s * arms.length + k] > 0));
  const droppedStrata = levels.filter((level) => !kept.includes(level));
  const full = { prefix: "", controls: labels };
  if (largest && kept.length === 0) return { strata, samples: [full], droppedStrata, droppedControls: [] };

  // The strata come first, so that a control gives way to them.
  const dummiesOf = (some: readonly string[]): string[] =>
    some.map((level) => `${strata}=${level}`).filter((label) => labels.includes(label));
  const dummies = dummiesOf(levels);
  const ordered = [
    INTERCEPT,
    ...dummiesOf(kept.slice(1)),
    ...labels.slice(1).filter((label) => !dummies.includes(label)),
  ];
  const plan = { prefix: OVERLAP, kept: droppedStrata.length > 0 ? kept : undefined };
  const within = rowsOf(m, strata, plan.kept);
  const aliased = arms.map((arm) => m.aliased(Z.gather(ordered), D.at(arm).mul(within)));
  const droppedControls = ordered.filter((_, j) => aliased.some((inArm) => inArm[j]));
  const overlap = { ...plan, controls: ordered.filter((label) => !droppedControls.includes(label)) };
  const differs = droppedStrata.length + droppedControls.length > 0;
  return { strata, samples: differs ? [full, overlap] : [full], droppedStrata, droppedControls };
}

/** Each control is put on a range of 0 to 1, which changes no estimate and frees the tests' tolerance of units. */
export function sampleOf(m: ModelBuilder, options: ContaminationOptions, { strata }: Plans, plan: SamplePlan): Sample {
  const within = rowsOf(m, strata, plan.kept);
  const [y, raw] = [m.column(options.outcome), m.design(options.covariates).gather(plan.controls)];
  // The least and greatest values pass over a NaN.
  const { min, max } = m.summarize(m.concat(raw, y).where(within, m.constant(-1).sqrt()));
  const [low, ranges] = [min.map((x, j) => (j === 0 ? 0 : x)), min.map((x, j) => max[j] - x || 1)];
  const Z = raw.sub(m.constant(low.slice(0, -1))).div(m.constant(ranges.slice(0, -1)));
  // Every estimate is a contrast, so the outcome's origin is free too.
  const Y = y.sub((low.at(-1) as number) + (ranges.at(-1) as number) / 2);
  m.require(y, m.design(options.covariates));
  return { m, prefix: plan.prefix, within, Y, D: treatmentOf(m, options), Z };
}

/**
 * For each arm, 0 in the cells of the controls where it never occurs: the limit of the multinomial fit gives it no
 * probability there. It is undefined if there are no such cells.
 */
export function possibleArms(m: ModelBuilder, D: Tensor, Z: Tensor): { possible: Tensor; gaps: string[] } | undefined {
  const empty = emptyCells(m, D, Z).filter(({ witness }) => !witness || m.aliased(m.concat(Z, witness)).at(-1));
  if (empty.length === 0) return undefined;
  const possible = D.labels().map((arm) =>
    m
      .concat(0, ...empty.filter(({ level }) => level === arm).map(({ indicator }) => indicator))
      .sum()
      .equal(0),
  );
  return {
    possible: m.concat(...possible).relabel(D.labels()),
    gaps: empty.map(({ level, cell }) => `${level} with ${cell}`),
  };
}
