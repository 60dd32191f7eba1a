// A result that was saved as JSON, opened without its data.
import { OptionError } from "../base/errors.ts";
import { checkOptionNames, optionName } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { type EstimateSet, positionsOf } from "../fit/estimate-set.ts";
import type { Estimate } from "../fit/intervals.ts";
import { checkOptions, type FitOptions } from "../fit/options.ts";
import { describeFault, statisticsOf, testResultOf } from "../fit/remarks.ts";
import { contrastOf, type EstimateFunction, testEstimates } from "../fit/restrictions.ts";
import { describeTakenName, namesOfTest } from "../model/statistic-names.ts";
import { Estimates } from "./estimates.ts";
import { estimateSetOf, type FitJson, inferenceJsonOf, presentationOf, shownCovariance } from "./json.ts";
import { completed, parseSaved, type Saved } from "./parse.ts";

export interface LoadOptions extends Pick<FitOptions, "select" | "tests"> {
  /** Functions of the estimates to add to them, by name. */
  readonly contrasts?: Readonly<Record<string, EstimateFunction>>;
}

/** What `loadResult` returns. */
export class SavedResult extends Estimates {
  readonly #saved: Saved;
  readonly #json: FitJson;

  /** @internal */
  constructor(saved: Saved, underlying?: EstimateSet) {
    const json = completed(saved);
    super(json, underlying ?? estimateSetOf(json), presentationOf(json));
    this.#saved = saved;
    this.#json = json;
  }

  get summary(): string {
    return this.#json.inference.summary;
  }

  /** The result with these estimates in place of its own. */
  #with(estimates: readonly Estimate[], underlying: EstimateSet, warnings = this.warnings): SavedResult {
    const isDependent = this.#json.inference.independentCovariance !== undefined;
    const json: FitJson = {
      ...this.#json,
      estimates,
      covariance: shownCovariance(underlying, this.presentation),
      warnings,
      inference: inferenceJsonOf(underlying, this.presentation, this.summary, isDependent),
    };
    return new SavedResult(json, underlying);
  }

  /** The same result with only the named estimates, in that order. `"beta"` stands for every `beta[...]`. */
  select(...names: string[]): SavedResult {
    const { quantities, joint } = this.underlying;
    const kept = positionsOf(quantities, names);
    const pick = <T>(all: readonly T[]): T[] => kept.map((k) => all[k]);
    return this.#with(pick(this.estimates), { quantities: pick(quantities), joint: joint.select(kept) });
  }

  /** @internal */
  withContrast(name: string, value: EstimateFunction): SavedResult {
    const { quantities, joint } = this.underlying;
    if (quantities.some((own) => own.name === name))
      throw new OptionError(`There is an estimate named ${quote(name)} already.`);
    const row = this.derive(name, value);
    const extended = {
      quantities: [...quantities, { name }],
      joint: joint.extend(contrastOf(this.underlying, name, value).linearized),
    };
    const lacksDf = `${name} has no interval or p-value, since Satterthwaite's degrees of freedom need the data. Derive it in the model, or fit with ${optionName("df", "auto")}.`;
    const isLacking = row.stdError !== null && row.df === null && joint.degrees.arePerEstimate;
    return this.#with([...this.estimates, row], extended, isLacking ? [...this.warnings, lacksDf] : this.warnings);
  }

  /** @internal A new test takes the place of a saved one of its name, but of no other statistic. */
  withTest(name: string, restrictions: EstimateFunction): SavedResult {
    const names = namesOfTest(name);
    const own: string[] = Object.values(names);
    const isSavedTest = [names.statistic, names.df].every((entry) => Object.hasOwn(this.statistics, entry));
    if (!isSavedTest && own.some((entry) => Object.hasOwn(this.statistics, entry)))
      throw new OptionError(describeTakenName(name));
    const outcome = testEstimates(this.underlying, name, restrictions);
    const others = Object.entries(this.statistics).filter(([entry]) => !own.includes(entry));
    const json: FitJson = {
      ...this.#json,
      statistics: { ...Object.fromEntries(others), ...statisticsOf(name, testResultOf(outcome, this.presentation.df)) },
      warnings: [...this.warnings, ...describeFault(name, outcome)],
    };
    return new SavedResult(json, this.underlying);
  }

  /** All that was saved, with the fields of its own command. */
  toJSON(): FitJson {
    return this.#saved as FitJson;
  }
}

/** Opens what `--json` or `JSON.stringify` saved, as text or as an object, for more contrasts and tests without the data. */
export function loadResult(saved: string | object, options: LoadOptions = {}): SavedResult {
  checkOptionNames(options, ["contrasts", "tests", "select"]);
  const { contrasts, tests, select } = options;
  checkOptions({ tests, select });
  let result = new SavedResult(parseSaved(saved));
  for (const [name, value] of Object.entries(contrasts ?? {})) result = result.withContrast(name, value);
  for (const [name, restrictions] of Object.entries(tests ?? {})) result = result.withTest(name, restrictions);
  return select ? result.select(...select) : result;
}
