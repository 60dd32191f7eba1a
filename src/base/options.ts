import { OptionError } from "./errors.ts";
import { quote, suggest } from "./words.ts";

/** Whether messages are for a user of the command, who knows the options as flags. */
let isCommandLine = false;

/** Makes every later message of this thread name flags in place of the API's options. */
export function nameOptionsAsFlags(): void {
  isCommandLine = true;
}

export function optionsAreFlags(): boolean {
  return isCommandLine;
}

/** An option that takes several values is named in the plural, and its flag, which is repeated, in the singular. */
const REPEATED_FLAGS: Readonly<Record<string, string>> = { tests: "test", contrasts: "contrast" };

/**
 * An option, with a value if one is given, as the reader of a message would type it: `` `bootstrapType: "multiplier"` `` in
 * a program, and `--bootstrap-type multiplier` on the command line.
 */
export function optionName(option: string, value?: string | number): string {
  if (!isCommandLine) return value === undefined ? `\`${option}\`` : `\`${option}: ${JSON.stringify(value)}\``;
  const flag = `--${REPEATED_FLAGS[option] ?? option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  if (value === undefined) return flag;
  return `${flag} ${/^\w[\w.-]*$/.test(String(value)) ? value : JSON.stringify(value)}`;
}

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
  throw new OptionError(
    `${optionName(option)} cannot be ${quote(String(given))}. ${suggest(String(given), choices, "choices")}`,
  );
}
