// The first fit: the dose's density by maximum likelihood, and for aipw the outcome model by least squares.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  model,
  optionName,
  SolveError,
  type Tensor,
} from "../../../src/index.ts";
import { ModelFile } from "../../support/model-file.ts";
import { rowOptions } from "../../support/options.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { labelled, name } from "../../support/syntax.ts";
import { Averaging } from "./averaging.ts";
import * as equations from "./equations.ts";
import { DENSITY_SLOPES, LOG_DISPERSION, OUTCOME_SLOPES } from "./equations.ts";
import type { Settings } from "./settings.ts";
import type { SortedRows } from "./sorted-rows.ts";
import { type Study, studyOf } from "./study.ts";

/** The first stage's parameters, by the names of their estimates. */
export type Coefficients = Readonly<Record<string, number>>;

export function coefficientsOf({ estimates }: FitResult): Coefficients {
  return Object.fromEntries(estimates.map((own) => [own.name, own.estimate as number]));
}

/** Gives numbers the names of the first stage's parameters. The file must have Z, and for aipw B. */
export function asNumbers(file: ModelFile, { method }: Settings, coefficients: Coefficients): string {
  const slopes = (parameter: string, design: string): string => {
    const numbers = labelled(file.value(design).labels(), (own) => String(coefficients[`${parameter}[${own}]`]));
    return `${name(parameter)} = ${numbers}`;
  };
  return `
    ${slopes(DENSITY_SLOPES, "Z")}
    ${name(LOG_DISPERSION)} = ${coefficients[LOG_DISPERSION]}
    ${method === "aipw" ? slopes(OUTCOME_SLOPES, "B") : ""}`;
}

/** Writes the data, and the density with its parameters still to be settled. */
export function writeDensity(file: ModelFile, { gps }: Settings, study: Study): void {
  study.write(file);
  file.add(equations.DENSITY_PARAMETERS);
  file.add(equations.density(gps, study.scale));
}

export class FirstStage {
  readonly settings: Settings;
  readonly result: FitResult;
  readonly study: Study;
  readonly rows: SortedRows;
  readonly averaging: Averaging;
  readonly #file: ModelFile;
  /** The position, among the rows used, of each row in order of dose. */
  readonly #order: Uint32Array;

  constructor(data: Data, settings: Settings, options: FitOptions, mostPairs?: number) {
    let study!: Study;
    let file!: ModelFile;
    const first = model((m) => {
      study = studyOf(m, settings);
      file = new ModelFile(m);
      writeDensity(file, settings, study);
      file.add(equations.LIKELIHOOD);
      if (settings.method === "aipw") file.add(equations.OUTCOME_MODEL);
    });
    this.settings = settings;
    this.result = fit(first, data, rowOptions(options));
    this.study = study;
    this.#file = file;

    const unsorted = this.result.fitted(() => file.value("A")).fitted;
    this.#order = Uint32Array.from(unsorted.keys()).sort((i, j) => unsorted[i] - unsorted[j] || i - j);
    const doses = this.sorted(file.value("A"));
    const counts = this.sorted(rowFrequency(file.m, settings));
    const weights = this.sorted(samplingWeight(file.m, settings));
    const meanWeight = weights.reduce((total, weight, i) => total + weight * counts[i], 0) / study.n;
    this.rows = { doses, counts, weights: weights.map((weight) => weight / meanWeight) };
    this.averaging = new Averaging(settings, study, this.rows, mostPairs);
  }

  /** A new file on this fit's rows, with the data and the density at these coefficients. It serves to compute values. */
  fileAt(coefficients: Coefficients): ModelFile {
    const file = new ModelFile(this.#file.m);
    this.study.write(file);
    file.add(asNumbers(file, this.settings, coefficients));
    file.add(equations.density(this.settings.gps, this.study.scale));
    file.add(this.averaging.blocks);
    return file;
  }

  /** The density's coefficients at the minimum of each of these objectives in turn, which the text declares. */
  minima(text: string, objectives: readonly string[]): Coefficients[] {
    const file = this.#file;
    file.addUnprinted(`${this.averaging.blocks}\n${text}`);
    return this.result.minima(() => objectives.map((own) => file.value(own)));
  }

  /** A scalar's value in each row, in order of dose. */
  sorted(value: Tensor): Float64Array {
    const { fitted } = this.result.fitted(() => value);
    return fitted.map((_, k) => fitted[this.#order[k]]);
  }

  /** The inverse of each row's density in a file from `fileAt`, in order of dose. */
  inverseDensities(file: ModelFile): Float64Array {
    const inverses = this.sorted(file.value("inverse"));
    const infinite = inverses.findIndex((inverse) => !Number.isFinite(inverse));
    if (infinite < 0) return inverses;
    const otherDensity =
      this.settings.gps === "normal"
        ? `${optionName("gps", "beta")} with a ${optionName("range")}`
        : `${optionName("gps", "normal")} without ${optionName("range")}`;
    throw new SolveError(
      "not-finite",
      `The fitted density of the dose ${this.rows.doses[infinite]} is 0, so its weight is infinite. Drop that row, change ${optionName("covariates")}, or try ${otherDensity}.`,
    );
  }
}
