// One sample within the model file: its rows, its outcome and controls, and the names that tell it from the other sample.
import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { ModelFile } from "../../support/model-file.ts";
import { name, oneHot, picked } from "../../support/syntax.ts";
import { type Notation, OF_SAMPLE } from "./equations.ts";
import { PREFIXES, type SampleName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import { type Plans, type SamplePlan, treatmentOf } from "./samples.ts";

/** Passes over what stands in quotes or backticks, and captures each other word. */
const WORDS = /"[^"]*"|`[^`]*`|(\w+)/g;
/** A double has this many digits that rounding in a sum has not touched. */
const CLEAN_DIGITS = 15;

/** Starts the file with what both samples share. */
export function openFile(m: ModelBuilder, options: ContaminationOptions): ModelFile {
  const { outcome, treatment, covariates, by } = options;
  const file = new ModelFile(m);
  file.add(`
    # D marks the level given, and X the arm, which is any level but the first. Vectors run over the levels or the arms, so a line stands for one equation for each.
    D = ${oneHot(file.column(treatment), treatmentOf(m, options), options)}
    X = rest(D)
    controls = ${file.design(covariates)}`);
  m.require(m.column(outcome), file.value("controls"));
  if (by === undefined) return file;
  m.require(m.onehot(by));
  const used = [outcome, treatment, ...m.variablesOf(file.value("controls")).map((variable) => variable.name)];
  if (!used.includes(by))
    file.addUndeclared(`
      # The command shows its weights by this column, and so uses only the rows that have it.
      exclude missing(${file.column(by)})`);
  return file;
}

export class Sample implements Notation {
  readonly file: ModelFile;
  readonly name: SampleName;
  /** Comes before each of its reported names. */
  readonly prefix: string;
  readonly reference: string;
  readonly arms: readonly string[];
  readonly S: string;
  /** The value of S. */
  readonly inSample: Tensor;

  /** Declares the sample's rows, and its outcome Y and controls Z. */
  constructor(file: ModelFile, options: ContaminationOptions, { levels, strata }: Plans, plan: SamplePlan) {
    const { m } = file;
    this.file = file;
    this.name = plan.name;
    this.prefix = PREFIXES[plan.name];
    this.reference = levels[0];
    this.arms = levels.slice(1);
    this.S = plan.keptStrata ? "S" : "1";
    if (plan.name === "overlap") file.add(this.#overlapHeading(strata, plan.keptStrata));
    this.inSample = plan.keptStrata ? file.value("S") : m.constant(1);

    const outcome = m.column(options.outcome);
    // The least and greatest values pass over a NaN.
    const { min, max } = m.summarize(expression("where(inSample, outcome, NaN)", { inSample: this.inSample, outcome }));
    const centre = Number((min[0] + (max[0] - min[0] || 1) / 2).toPrecision(CLEAN_DIGITS));
    const controls = picked("controls", plan.controls, file.value("controls").labels());
    this.add(`
      # Every estimate is a contrast, so the outcome can be centred, which saves digits. Each control is put on a range of 0 to 1, which changes no estimate and frees the Wald test's tolerance of units.
      Y = ${file.column(options.outcome)} ${centre < 0 ? "+" : "-"} ${Math.abs(centre)}
      Z = rescale(${controls}${plan.keptStrata ? ", S" : ""})`);
  }

  #overlapHeading(strata: string | undefined, kept: readonly string[] | undefined): string {
    const heading = "# The same again for the overlap sample, without the controls that are aliased within some arm.";
    if (!kept || strata === undefined) return heading;
    const all = this.file.m.onehot(strata).labels();
    const dropped = all.filter((level) => !kept.includes(level));
    const among = (levels: readonly string[]): string =>
      `sum(${picked(`onehot(${this.file.column(strata)})`, levels, all)})`;
    return `
      ${heading} S marks its rows, which are the strata that have every arm.
      S = ${dropped.length < kept.length ? `not ${among(dropped)}` : among(kept)}`;
  }

  get m(): ModelBuilder {
    return this.file.m;
  }

  readonly named = (own: string): string => name(this.prefix + own);

  #ownName(value: string): string {
    return this.name === "overlap" && OF_SAMPLE.has(value) ? `${value}2` : value;
  }

  /** The text with this sample's own names in its statements. */
  inOwnNames(text: string): string {
    const rename = (line: string): string => line.replace(WORDS, (found, word) => (word ? this.#ownName(word) : found));
    return text.replace(/^ *[^ #\n].*/gm, rename);
  }

  /** Writes and declares statements for this sample. The overlap sample's repeat the full sample's, so they need no comments. */
  add(text: string): void {
    const own = this.inOwnNames(text);
    this.file.add(this.name === "overlap" ? own.replace(/^ *#.*/gm, "") : own);
  }

  /** One of its values, by the name that it has in the full sample. */
  value(own: string): Tensor {
    return this.file.value(this.#ownName(own));
  }

  /** One of its parameters. */
  parameter(own: string): Tensor {
    return this.file.value(this.prefix + own);
  }
}
