// Flags that several commands share. Each is named as the API's option is, so parsed flags pass straight on.

import { type Command, InvalidArgumentError, Option } from "commander";
import { GMM_METHODS } from "../solve/gmm.ts";

/** A flag with a value. Giving it twice is refused, since one of the two would be ignored. */
export function flag<T = string>(syntax: string, description: string, parse?: (text: string) => T): Option {
  return new Option(syntax, description).argParser((text: string, previous: unknown) => {
    if (previous !== undefined) throw new InvalidArgumentError("The flag is given twice.");
    return parse ? parse(text) : text;
  });
}

/** A flag whose value is one of a few words, the first being the default. */
export function choice(syntax: string, description: string, [first, ...others]: readonly string[]): Option {
  return flag(syntax, `${description}: ${first} (default), ${others.join(", ")}`);
}

export function toNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

export function toList(text: string): string[] {
  return text.split(",").map((item) => item.trim());
}

export function withDataFlags(command: Command): Command {
  return command
    .option(
      "--na <text>",
      "one more text that means a missing value; may be repeated",
      (text, earlier: string[] = []) => [...earlier, ...toList(text)],
    )
    .addOption(
      flag("--delimiter <character>", "between the cells of a text file, if it is not found; tab for a tab", (text) =>
        /^(tab|\\t)$/.test(text) ? "\t" : text,
      ),
    )
    .addOption(flag("--decimal <mark>", 'the decimal mark of a text file: "." or ","'))
    .addOption(flag("--encoding <name>", "a text file's encoding, if not UTF-8, UTF-16 or Windows-1252"))
    .addOption(flag("--skip <lines>", "how many lines or rows stand above the header", toNumber))
    .addOption(flag("--sheet <name>", "a workbook's sheet, by name or number"))
    .addOption(flag("--threads <count>", "threads for large data (default: one for each core, up to 8)", toNumber))
    .option("--stream", "keep the data in a temporary file, not in memory");
}

export function withRowFlags(command: Command): Command {
  command
    .addOption(flag("--weights <column>", "sampling weights"))
    .addOption(flag("--frequency <column>", "how many times each row occurs"))
    .addOption(choice("--missing <action>", "what to do with rows that lack a value", ["drop", "error"]))
    .option("--json", "print one JSON object in place of the table")
    .option("--timing", "report the seconds spent reading and fitting");
  return withDataFlags(command);
}

export function withFitFlags(command: Command): Command {
  command
    .addOption(flag("--cluster <column>", "the independent units, for clustered standard errors"))
    .addOption(flag("--level <number>", "the confidence level (default 0.95)", toNumber));
  return withRowFlags(command);
}

export function withLevelFlags(command: Command): Command {
  return command
    .addOption(flag("--reference <level>", "the level to put first"))
    .addOption(flag("--levels <a,b,c>", "every level, in order", toList));
}

export function withContrastFlag(command: Command, example: string): Command {
  return command.option(
    "--contrast <text>",
    `a contrast such as ${example}; may be repeated`,
    (text, earlier: string[] = []) => [...earlier, text],
  );
}

export const DATA = "a CSV, xlsx, Stata, Parquet, Arrow or JSON file, or - for standard input";

/** A command that takes a model file and data. */
export function modelCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument("<model>", "a model file").argument("<data>", DATA);
}

/** A command that takes data with a treatment and covariates. */
export function treatmentCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<data>", DATA)
    .addOption(flag("--treatment <column>", "the treatment").makeOptionMandatory())
    .addOption(flag("--covariates <formula>", 'the covariates, such as "age + sex"'));
}

function addStart(text: string, earlier: Record<string, number[]> = {}): Record<string, number[]> {
  const cut = text.lastIndexOf("=");
  const name = text.slice(0, cut).trim();
  if (cut < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...earlier, [name]: toList(text.slice(cut + 1)).map(toNumber) };
}

export function withStartFlags(command: Command): Command {
  return command
    .option("--start <name=value>", "a starting value, for a parameter or one entry; may be repeated", addStart)
    .addOption(choice("--gmm <method>", "how to weight more equations than parameters", GMM_METHODS))
    .addOption(choice("--singular <action>", "what to give for a rank-deficient system", ["error", "estimable"]))
    .addOption(flag("--restarts <count>", "try this many seeded starts too, and list each distinct root", toNumber))
    .addOption(flag("--seed <number>", "the seed of the restarts (default 1)", toNumber));
}
