// Checks of options that the procedures share. A message names an option through `optionName`, which gives the flag on
// the command line.
import { type FitOptions, OptionError, optionName } from "../../src/index.ts";

/** What other tools call our choices, in lower case. Each stands for those of its list that the option has. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  "logit logistic": ["multinomial-logit", "binomial"],
  "mlogit multinom multinomial glm": ["multinomial-logit"],
  probit: ["ordered-probit", "multinomial-probit"],
  mprobit: ["multinomial-probit"],
  "ologit polr ordinal ordered": ["ordered-logit"],
  oprobit: ["ordered-probit"],
  "normal linear ols lm gaussian": ["gaussian", "normal"],
  "binary bernoulli quasibinomial": ["binomial"],
  "count quasipoisson": ["poisson"],
  "ra gcomp g-computation gformula g-formula standardization": ["regression"],
  "iptw hajek": ["ipw"],
  "ht horvitz-thompson": ["ipw-unnormalized"],
  ipwra: ["wols"],
  "dr doubly-robust aiptw": ["aipw"],
  cbps: ["balancing"],
  atet: ["att"],
  "overlap ow": ["ato"],
  atm: ["matching"],
  rd: ["difference"],
  "rr irr risk-ratio rate-ratio": ["ratio"],
  or: ["odds-ratio"],
};

/** The choices that a name from another tool, or in another case, may mean. */
function choicesMeantBy(given: string, choices: readonly string[]): string[] {
  const plain = given.toLowerCase().replace(/[_. ]/g, "-");
  const meant = Object.entries(OTHER_NAMES).flatMap(([names, ours]) => (names.split(" ").includes(plain) ? ours : []));
  return [...new Set([plain, ...meant])].filter((choice) => choices.includes(choice));
}

/** The given choice, or the first if none is given. */
export function oneOf<T extends string>(option: string, choices: readonly T[], given: T = choices[0]): T {
  if (choices.includes(given)) return given;
  const meant = choicesMeantBy(String(given), choices).map((choice) => optionName(option, choice));
  const advice = meant.length > 0 ? ` Write ${meant.join(" or ")}.` : "";
  throw new OptionError(`${optionName(option)} is one of ${choices.join(", ")}, not "${given}".${advice}`);
}

/** The first of these options that is given. */
export function firstGiven<O extends object>(options: O, names: readonly (keyof O & string)[]): string | undefined {
  return names.find((name) => options[name] !== undefined && options[name] !== null);
}

/** Refuses these options, if any is given. */
export function refuseOptions<O extends object>(
  options: O,
  names: readonly (keyof O & string)[],
  reason: string,
): void {
  const given = firstGiven(options, names);
  if (given) throw new OptionError(`${optionName(given)} does not apply: ${reason}.`);
}

/** Refuses one choice for an option. */
export function refuseChoice(option: string, choice: string, reason: string): never {
  throw new OptionError(`${optionName(option, choice)} does not apply: ${reason}.`);
}

export function requireColumns(columns: { readonly outcome?: string; readonly treatment: string }): void {
  for (const [option, name] of Object.entries(columns)) {
    if (typeof name !== "string") throw new OptionError(`Name the ${option} column with ${optionName(option)}.`);
  }
  if (columns.outcome === columns.treatment)
    throw new OptionError(`${columns.outcome} cannot be both ${optionName("outcome")} and ${optionName("treatment")}.`);
}

/** Refuses anything but the text of a formula for the covariates. */
export function requireCovariates(formula: string | undefined): string {
  if (typeof formula === "string") return formula;
  throw new OptionError(
    `Give the covariates, as in ${optionName("covariates", "age + educ")}, or ${optionName("covariates", "1")} for none.`,
  );
}

/** The options of `fit` that a procedure passes on. */
export type SharedOptions = Omit<FitOptions, "start" | "restarts" | "gmm">;

/** The options that are not a procedure's own. They go to `fit`, which refuses any that it does not know. */
export function fitOptionsIn(options: object, own: readonly string[]): FitOptions {
  if (typeof options !== "object" || options === null) throw new OptionError("The options must be an object.");
  const others: FitOptions = Object.fromEntries(Object.entries(options).filter(([name]) => !own.includes(name)));
  refuseOptions(others, ["start", "restarts", "gmm"], "this procedure chooses its own");
  if (others.missing === "available")
    refuseChoice("missing", "available", "the parts of this estimator must have the same rows");
  return others;
}

/** The options that decide which rows are used and how much each counts, for a fit whose variance is not wanted. */
export function rowOptions(options: FitOptions): FitOptions {
  const { weights, frequency, cluster, strata, hac, time, missing, exclude, subset } = options;
  return { weights, frequency, cluster, strata, hac, time, missing, exclude, subset };
}
