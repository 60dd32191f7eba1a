import { OptionError } from "./errors.ts";
import { quote, suggest } from "./words.ts";

/** Refuses an option that is not known, since ignoring a misspelt `cluster` would give wrong errors in silence. */
export function checkOptionNames(options: object, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw new OptionError("The options must be an object.");
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(name)) {
      throw new OptionError(`There is no option ${quote(name)}. ${suggest(name, known, "options")}`);
    }
  }
}

/** The given choice, or the first if none is given. */
export function choose<T extends string>(option: string, given: T | undefined, choices: readonly T[]): T {
  if (given === undefined) return choices[0];
  if (choices.includes(given)) return given;
  throw new OptionError(`${option} cannot be ${quote(String(given))}. ${suggest(String(given), choices, "choices")}`);
}
