// `printModel`: the model file behind a procedure's result, under a header that says how to run it.
import { type FitOptions, OptionError, optionName, type Result } from "../../src/index.ts";
import { laidOut } from "./layout.ts";
import type { ModelFile } from "./model-file.ts";
import { shellQuoted } from "./shell.ts";
import { escaped } from "./syntax.ts";

export interface PrintModelOptions {
  /** What the commands in the header call the data. The default is `"data.csv"`. */
  readonly data?: string;
  /** More arguments for those commands, such as the flags that the data are read with. */
  readonly flags?: readonly string[];
}

/** The options that decide the rows and the sandwich, which both `fit` and `verify` take. */
const SHARED = ["weights", "frequency", "subset", "missing", "cluster", "strata", "hac", "time"] as const;
const OF_VARIANCE = ["correction", "df", "level", "singular"] as const;
const OF_FIT_ALONE = [
  "bootstrap",
  "bootstrapType",
  "interval",
  "seed",
  "simultaneous",
  "exponentiate",
  "select",
] as const;

const sources = new WeakMap<Result, { file: ModelFile; options: FitOptions }>();

/** Returns the result, which `printModel` then takes. `options` are those of `fit` that the user gave. */
export function printable<R extends Result>(result: R, file: ModelFile, options: FitOptions): R {
  sources.set(result, { file, options });
  return result;
}

function flagsOf(options: FitOptions, names: readonly (keyof FitOptions)[]): string[] {
  return names.flatMap((name) => {
    const value = options[name];
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (value === undefined || value === null || value === false) return [];
    if (value === true) return [flag];
    const values = name === "select" ? (value as string[]) : [String(value)];
    return values.filter((own) => own !== "").flatMap((own) => [flag, own]);
  });
}

/**
 * The estimator behind a result of `effects`, `gps`, `contamination` or `doseResponse`, as the text of a model file that
 * ends with its paper's derivations as claims. Fitted to the same data with the same weights, clusters and so on, it gives
 * the same estimates and standard errors.
 *
 * @example
 * const text = printModel(effects(data, { outcome: "y", treatment: "arm", covariates: "age" }));
 */
export function printModel(result: Result, options: PrintModelOptions = {}): string {
  const source = sources.get(result);
  if (!source)
    throw new OptionError("printModel takes a result just as effects, gps, contamination or doseResponse returned it.");
  const { data = "data.csv", flags = [], ...others } = options ?? {};
  if (Object.keys(others).length > 0 || !Array.isArray(flags) || ![data, ...flags].every((x) => typeof x === "string"))
    throw new OptionError("The options of printModel are data, which is a text, and flags, which is a list of texts.");
  const { file, options: given } = source;
  if (file.refusal) throw new OptionError(file.refusal);
  if (typeof given.subset === "function")
    throw new OptionError(`A function in ${optionName("subset")} cannot be printed. Give the condition as text.`);

  const shared = ["model.mest", data, ...flags, ...flagsOf(given, [...SHARED, ...OF_VARIANCE])];
  const commands = [
    ["fit", ...shared, ...flagsOf(given, OF_FIT_ALONE)],
    ["verify", ...shared],
  ];
  const ofRows = given.exclude?.length ? ` Fit it without the rows that were given to ${optionName("exclude")}.` : "";
  const header = [
    ...laidOut([`# ${file.title}${ofRows}`]).slice(1),
    ...commands.map((args) => `#   mestimate ${escaped(args.map(shellQuoted).join(" "))}`),
  ];
  return `${[...header, ...file.body()].join("\n")}\n`;
}
