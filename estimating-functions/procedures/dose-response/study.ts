// What every fit of a dose-response analysis begins with: the data, their checks, and the basis.
import { DataError, type ModelBuilder, ModelError, optionName, type Tensor } from "../../../src/index.ts";
import { INTERCEPT, slopeLabels } from "../../support/design.ts";
import { type ModelFile, namesIn } from "../../support/model-file.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { entry, labelled, name } from "../../support/syntax.ts";
import { type DoseScale, KERNEL, scaled } from "./equations.ts";
import { type Settings, weightsByLikelihood } from "./settings.ts";

/** The dose is absent from a basis, or only multiplies functions of the covariates, or shares a function with them. */
type DoseInBasis = "absent" | "separate" | "entangled";

export interface Study {
  /** The number of rows, with their frequencies. */
  readonly n: number;
  /** The dose's standard deviation. */
  readonly doseSd: number;
  /** The scale on which the dose has its density. */
  readonly scale: DoseScale;
  readonly doseInBasis: DoseInBasis;
  /** Names A, Y, Z, the kernel and, if the method has a basis, B. It can be written into any file on the same rows. */
  write(file: ModelFile): void;
}

/** With fewer distinct doses than this, a kernel has too little to smooth over. */
const LEAST_DOSES = 10;

function checkFormulas(m: ModelBuilder, { outcome, treatment }: Settings, Z: Tensor, basis: Tensor | undefined): void {
  const uses = (X: Tensor, column: string): boolean => m.variablesOf(X).some(({ name }) => name === column);
  const misplaced = [outcome, treatment].find((column) => uses(Z, column));
  if (misplaced)
    throw new ModelError(`${misplaced} cannot be among the covariates. Leave it out of ${optionName("covariates")}.`);
  if (basis && uses(basis, outcome))
    throw new ModelError(`${outcome} cannot be in the basis. Leave it out of ${optionName("basis")}.`);
}

function checkDoses(m: ModelBuilder, { treatment, range }: Settings, low: number, high: number): void {
  const doses = m.countDistinct(treatment);
  if (doses === 1)
    throw new DataError(`${treatment} has the single value ${low} in the rows used, so there is nothing to compare.`);
  if (doses < LEAST_DOSES)
    throw new DataError(
      `${treatment} has only ${doses} distinct values, too few for a curve. For a few levels use effects.`,
    );
  if (range && !(range[0] < low && high < range[1]))
    throw new DataError(
      `Every dose must lie strictly between ${range[0]} and ${range[1]}, but ${treatment} runs from ${low} to ${high}. Widen ${optionName("range")}.`,
    );
}

/** Each column's mean and standard deviation over n rows, with the sampling weight s. */
function momentsOf(m: ModelBuilder, X: Tensor, s: Tensor, n: number): { means: number[]; sds: number[] } {
  const meansOf = (x: Tensor): number[] => {
    const [weight, ...sums] = m.summarize(m.concat(1, x).mul(s)).sum;
    return sums.map((sum) => sum / weight);
  };
  const means = meansOf(X);
  const squares = meansOf(X.sub(m.constant(means)).square());
  return { means, sds: squares.map((square) => Math.sqrt((square * n) / (n - 1))) };
}

/** The standardised covariates, and a cubic in the dose on a scale of 0 to 1. An aliased column is left out. */
function defaultBasis(m: ModelBuilder, settings: Settings, Z: Tensor, n: number, scale: DoseScale): string {
  const { means, sds } = momentsOf(m, Z, samplingWeight(m, settings), n);
  const slopes = slopeLabels(Z);
  const codes = new Map([[INTERCEPT, "1"]]);
  for (const slope of slopes) {
    const k = Z.labels().indexOf(slope);
    codes.set(slope, scaled(entry("Z", slope), { origin: means[k], unit: sds[k] || 1 }));
  }
  codes.set("(dose)", "v").set("(dose^2)", "v^2").set("(dose^3)", "v^3");

  const v = m.column(settings.treatment).sub(scale.origin).div(scale.unit);
  const aliased = m.aliased(m.concat(1, ...slopes.map((slope) => Z.at(slope)), v, v.pow(2), v.pow(3)));
  const kept = [...codes.keys()].filter((_, k) => !aliased[k]);
  return `
    # The basis: the standardised covariates, and a cubic in the dose on a scale of 0 to 1.
    v = ${scaled("A", scale)}
    B = ${labelled(kept, (own) => codes.get(own) as string)}`;
}

/** A column of a design is a product of functions, which its label separates by colons. */
function placeOfDose(m: ModelBuilder, { treatment }: Settings, basis: Tensor): DoseInBasis {
  const columns = m.variablesOf(basis).map((variable) => name(variable.name));
  const dose = name(treatment);
  if (!columns.includes(dose)) return "absent";
  const functions = basis.labels().flatMap((label) => label.split(":"));
  const ofDose = functions.map(namesIn).filter((names) => names.includes(dose));
  return ofDose.flat().some((own) => own !== dose && columns.includes(own)) ? "entangled" : "separate";
}

/** Checks the data, and takes from them the numbers that the text needs. */
export function studyOf(m: ModelBuilder, settings: Settings): Study {
  const { treatment, outcome, covariates, basis, range } = settings;
  const A = m.column(treatment);
  const Y = m.column(outcome);
  const Z = m.design(covariates);
  const givenBasis = basis === undefined ? undefined : m.design(basis);
  m.require(A, Y, Z);
  if (givenBasis) m.require(givenBasis);
  checkFormulas(m, settings, Z, givenBasis);
  const { sum, min, max } = m.summarize(m.concat(A, 1));
  const n = sum[1];
  checkDoses(m, settings, min[0], max[0]);

  const [low, high] = range ?? [min[0], max[0]];
  const zeroToOne = { origin: low, unit: high - low };
  const { means, sds } = momentsOf(m, m.concat(A), samplingWeight(m, settings), n);
  const needsBasis = !givenBasis && !weightsByLikelihood(settings);
  const ownBasis = needsBasis ? defaultBasis(m, settings, Z, n, zeroToOne) : "";
  return {
    n,
    doseSd: sds[0],
    scale: range ? zeroToOne : { origin: means[0], unit: sds[0] },
    doseInBasis: givenBasis ? placeOfDose(m, settings, givenBasis) : "separate",
    write(file) {
      file.add(`
        # The dose, the outcome and the covariates.
        A = ${file.column(treatment)}
        Y = ${file.column(outcome)}
        Z = ${file.design(covariates)}
        ${basis === undefined ? ownBasis : `# The basis.\nB = ${file.design(basis)}`}
        ${KERNEL}`);
    },
  };
}
