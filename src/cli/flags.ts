// Flags that several commands share. Each is named as the API's option is, so parsed flags pass straight on.
import { type Command, InvalidArgumentError, Option } from "commander";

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
    .addOption(flag("--threads <count>", "threads for large data (default: one for each core, up to 8)", toNumber))
    .option("--stream", "keep the data in a temporary file, not in memory");
}

export function withFitFlags(command: Command): Command {
  command
    .addOption(flag("--weights <column>", "sampling weights"))
    .addOption(flag("--frequency <column>", "how many times each row occurs"))
    .addOption(flag("--cluster <column>", "the independent units, for clustered standard errors"))
    .addOption(choice("--missing <action>", "what to do with rows that lack a value", ["drop", "error"]))
    .addOption(flag("--level <number>", "the confidence level (default 0.95)", toNumber))
    .option("--json", "print one JSON object in place of the table")
    .option("--timing", "report the seconds spent reading and fitting");
  return withDataFlags(command);
}

export const DATA = "a CSV file, or - for standard input";

/** A command that takes a model file and data. */
export function modelCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument("<model>", "a model file").argument("<data>", DATA);
}
