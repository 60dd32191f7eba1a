// Means over all rows' covariates at each row's dose, which cost a sum over the rows for each distinct dose. In large data
// the doses' range is cut into panels. The means are taken at four doses in each, the nodes, and interpolated by a cubic.
import type { ModelFile } from "../../support/model-file.ts";
import { less, quoted } from "../../support/syntax.ts";
import { type AtDose, type Averaged, scaled } from "./equations.ts";
import type { Remarks } from "./remarks.ts";
import type { Settings } from "./settings.ts";
import type { SortedRows } from "./sorted-rows.ts";
import type { Study } from "./study.ts";

/** The means are exact up to this many pairs of a distinct dose and a row, past which they would take most of the time. */
const MOST_PAIRS = 2.5e7;
/** So many panels span a standard deviation of the dose. A density changes little within one. */
const PANELS_PER_SD = 12;
/** The steps from the first of a panel's four nodes to the last. */
const STEPS = 3;

/** Panels of equal width in a function of the dose. */
interface Panels {
  readonly count: number;
  /** The blocks `nodes` and `cubic`, and those that they need. */
  readonly blocks: string;
}

/** A function of the dose in which its log density is smooth up to the ends. */
interface SmoothScale {
  /** The code for its value at `a`. */
  readonly code: string;
  of(a: number): number;
  /** Writes the dose at which it has this value. */
  inverse(t: string): string;
}

function smoothScale({ gps }: Settings, { scale }: Study): SmoothScale {
  const u = (a: number): number => (a - scale.origin) / scale.unit;
  const toDose = (code: string): string => less(`${scale.unit} * ${code}`, -scale.origin);
  if (gps === "normal") return { code: scaled("a", scale), of: u, inverse: (t) => toDose(`(${t})`) };
  return {
    code: `logit(${scaled("a", scale)})`,
    of: (a) => Math.log(u(a) / (1 - u(a))),
    inverse: (t) => toDose(`sigmoid(${t})`),
  };
}

function panelsFor(settings: Settings, study: Study, { doses, counts }: SortedRows): Panels {
  const { code, of, inverse } = smoothScale(settings, study);
  const values = doses.map(of);
  const mean = values.reduce((total, t, i) => total + counts[i] * t, 0) / study.n;
  const sd = Math.sqrt(values.reduce((total, t, i) => total + counts[i] * (t - mean) ** 2, 0) / study.n);
  const last = doses.length - 1;
  const span = values[last] - values[0];
  const count = Math.ceil((PANELS_PER_SD * span) / sd);
  const width = span / count;
  const blocks = `
    # To save time, means over all rows' covariates are interpolated. The doses are cut into ${count} panels, and a cubic goes
    # through four nodes in each. place counts panels from the lowest dose, and doseAt is its inverse.
    block place(a)
    return ${scaled(code, { origin: values[0], unit: width })}
    block doseAt(position)
    return clip(${inverse(less(`${width} * position`, -values[0]))}, ${doses[0]}, ${doses[last]})
    block panel(a)
    return clip(floor(place(a)), 0, ${count - 1})
    block nodes(a)
    return doseAt(panel(a) + [0, 1, 2, 3] / 3)
    block lagrange(s)
    return concat((1 - s) * (2 - s) * (3 - s), 3 * s * (2 - s) * (3 - s), 3 * s * (s - 1) * (3 - s), s * (s - 1) * (s - 2)) / 6
    block cubic(atNodes, a)
    return dot(atNodes, lagrange(3 * (place(a) - panel(a))))`;
  return { count, blocks };
}

/** What each method averages over the covariates. */
const AVERAGED: Readonly<Record<Settings["method"], readonly Averaged[]>> = {
  aipw: ["p", "m"],
  "ipw-kennedy": ["p"],
  balancing: ["B"],
  ipw: [],
};

export class Averaging implements AtDose {
  /** Whether there are too many pairs for a mean to be taken pair by pair at every dose. */
  readonly #isLarge: boolean;
  /** The values whose means are interpolated. */
  readonly #interpolated: readonly Averaged[];
  readonly #panels: Panels;
  readonly #column: string;
  readonly #basisHasDose: boolean;

  constructor(settings: Settings, study: Study, rows: SortedRows, mostPairs = MOST_PAIRS) {
    const { doses } = rows;
    const distinct = doses.filter((dose, i) => dose !== doses[i - 1]).length;
    const averaged = AVERAGED[settings.method];
    this.#panels = panelsFor(settings, study, rows);
    this.#column = quoted(settings.treatment);
    this.#basisHasDose = study.doseInBasis !== "absent";
    this.#isLarge = averaged.length > 0 && distinct * doses.length > mostPairs && distinct > this.#panels.count;
    // The mean of a function of the dose times one of the covariates needs no pairs.
    const isPaired = (value: Averaged): boolean => value === "p" || study.doseInBasis === "entangled";
    this.#interpolated = this.#isLarge ? averaged.filter(isPaired) : [];
  }

  /** The text that must come before any `mean`. */
  get blocks(): string {
    return this.#interpolated.length > 0 ? this.#panels.blocks : "";
  }

  given(value: Averaged | "inverse" | "W", dose: string): string {
    const hasDose = this.#basisHasDose || (value !== "B" && value !== "m");
    return hasDose ? `given(${value}, ${this.#column} = ${dose})` : value;
  }

  #exactMean(value: Averaged, dose: string): string {
    return `mean(${this.given(value, `own(${dose})`)})`;
  }

  mean(value: Averaged, dose: string): string {
    if (!this.#interpolated.includes(value)) return this.#exactMean(value, dose);
    const atNodes = this.#exactMean(value, `nodes(${dose})`);
    // The density is interpolated by its log, which keeps it above 0.
    return value === "p" ? `exp(cubic(log(${atNodes}), ${dose}))` : `cubic(${atNodes}, ${dose})`;
  }

  /**
   * The largest error of a mean, or of the density's log, relative to its size. It is taken midway between the first two
   * nodes of each panel, where a cubic is at its worst.
   */
  #errorOf(value: Averaged, file: ModelFile): number {
    const meanAt = (dose: string): string =>
      value === "p" ? `log(${this.#exactMean(value, dose)})` : this.#exactMean(value, dose);
    const exact = meanAt(`doseAt(panel(A) + 0.5 / ${STEPS})`);
    file.addUnprinted(`
      ${value}Size = abs(${exact})
      ${value}Error = abs(dot(${meanAt("nodes(A)")}, lagrange(0.5)) - ${exact})`);
    const errors = file.m.summarize(file.value(`${value}Error`)).max;
    const sizes = file.m.summarize(file.value(`${value}Size`)).max;
    return Math.max(...errors.map((error, k) => (error === 0 ? 0 : error / sizes[k])));
  }

  /** Says what was interpolated, and how well. `file` has the values, with numbers for their parameters. */
  noteError(file: ModelFile, { notes, statistics }: Remarks): void {
    if (!this.#isLarge) return;
    const error = Math.max(0, ...this.#interpolated.map((value) => this.#errorOf(value, file)));
    statistics.gridError = error;
    if (this.#interpolated.length === 0) return;
    const nodes = STEPS * this.#panels.count + 1;
    notes.push(
      `Means over all rows are interpolated between ${nodes} doses. The largest relative error found is ${error.toPrecision(2)}.`,
    );
  }
}
