// Flags that several commands share. Each is named as the API's option is, so parsed flags pass straight on, and it is
// the API that checks their values. A function `with...Flags` adds a group to a command, and returns the command.
// The help lists the flags in the order that they are added.

import { type Command, InvalidArgumentError, Option } from "commander";
import { BOOTSTRAP_TYPES, INTERVALS } from "../fit/options.ts";
import { MISSING_ACTIONS } from "../problem/rows.ts";
import { GMM_METHODS } from "../solve/task.ts";
import { CORRECTIONS } from "../variance/sandwich.ts";
import { FORMATS } from "./deliver.ts";

/** A flag with a value. Giving it twice is refused, since one of the two would be ignored. */
export function flag<T = string>(syntax: string, description: string, parse?: (text: string) => T): Option {
  return new Option(syntax, description).argParser((text: string, previous: unknown) => {
    if (previous !== undefined) throw new InvalidArgumentError("The flag is given twice.");
    return parse ? parse(text) : text;
  });
}

/** A flag whose help lists a few words, the first being the default. The API refuses any other, and suggests one. */
export function choice(syntax: string, description: string, [first, ...others]: readonly string[]): Option {
  return flag(syntax, `${description}: ${first} (default), ${others.join(", ")}`);
}

export function toNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

/** The items between commas. */
export function toList(text: string): string[] {
  return text.split(",").map((item) => item.trim());
}

/** A tab is hard to type in a shell, so it may be written as tab or \t. */
function toDelimiter(text: string): string {
  return text === "tab" || text === "\\t" ? "\t" : text;
}

/** A number, or the name of a rule such as auto. Any word is passed on, for the API to accept or refuse. */
function toNumberOrRule(text: string): number | string {
  return /^[a-z]+$/i.test(text) ? text : toNumber(text);
}

// The next three parse a flag that may be repeated. Commander gives each what it returned for the earlier uses.

function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

function collectLists(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...toList(text)];
}

/** Parses NAME=VALUE or NAME=VALUE,VALUE. It cuts at the last "=", since a name such as beta[arm=low] may have one. */
export function collectNamedValues(text: string, earlier: Record<string, number[]> = {}): Record<string, number[]> {
  const cut = text.lastIndexOf("=");
  const name = text.slice(0, cut).trim();
  if (cut < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...earlier, [name]: toList(text.slice(cut + 1)).map(toNumber) };
}

/** How the data file is read. */
export function withDataFlags(command: Command): Command {
  return command
    .option("--na <text>", "one more text that means a missing value; may be repeated", collectLists)
    .addOption(
      flag(
        "--delimiter <character>",
        "between the cells of a text file, if it is not found; tab for a tab",
        toDelimiter,
      ),
    )
    .addOption(flag("--decimal <mark>", 'the decimal mark of a text file: "." or ","'))
    .addOption(flag("--encoding <name>", "a text file's encoding, if not UTF-8, UTF-16 or Windows-1252"))
    .addOption(flag("--skip <lines>", "how many lines or rows stand above the header", toNumber))
    .addOption(flag("--sheet <name>", "a workbook's sheet, or a table in an R or SAS file, by name or number"))
    .addOption(flag("--dates <order>", "the order in dates such as 01/02/2020: dmy, mdy or ymd"))
    .addOption(flag("--threads <count>", "threads for large data (default: one for each core, up to 8)", toNumber))
    .option("--stream", "keep the data in a temporary file, not in memory");
}

/** Which rows count, and for how much. */
export function withWeightFlags(command: Command): Command {
  return command
    .addOption(flag("--weights <column>", "sampling weights"))
    .addOption(flag("--frequency <column>", "how many times each row occurs"))
    .addOption(flag("--subset <condition>", 'use only the rows that meet a condition, such as "age > 40"'))
    .addOption(choice("--missing <action>", "what to do with rows that lack a value", MISSING_ACTIONS));
}

export function withFormatFlags(command: Command): Command {
  return command
    .option("--json", "print one JSON object in place of the table")
    .addOption(choice("--format <name>", "what to print", FORMATS));
}

export function withOutputFlags(command: Command): Command {
  return withFormatFlags(command).addOption(
    flag("--report <file>", "also write one HTML page, with plots and equations"),
  );
}

export function withSaveRowsFlag(command: Command): Command {
  return command.addOption(
    flag("--save-rows <file>", "also write a CSV file of each input row's fitted values, weights and influence"),
  );
}

/** What every command that fits a model to a file has: weights, output, timing and the reading of the data. */
export function withCommonFlags(command: Command): Command {
  withWeightFlags(command);
  withOutputFlags(command);
  command.option("--timing", "report the seconds spent reading and fitting");
  return withDataFlags(command);
}

export function withVarianceFlags(command: Command): Command {
  return command
    .addOption(flag("--cluster <columns>", "the independent units; with commas, several ways"))
    .addOption(flag("--strata <column>", "survey strata"))
    .addOption(flag("--hac <lags>", "allow for autocorrelation up to this lag, or auto", toNumberOrRule))
    .addOption(flag("--time <column>", "for --hac, the order and gaps (default: the rows' order)"))
    .addOption(choice("--correction <name>", "a small-sample correction", CORRECTIONS))
    .addOption(
      flag("--df <number>", "use t and F with these degrees of freedom, or auto, or satterthwaite", toNumberOrRule),
    )
    .addOption(flag("--level <number>", "the confidence level (default 0.95)", toNumber))
    .addOption(flag("--seed <number>", "the seed of whatever is random (default 1)", toNumber));
}

export function withBootstrapFlags(command: Command): Command {
  return command
    .addOption(flag("--bootstrap <count>", "take standard errors and intervals from this many replicates", toNumber))
    .addOption(choice("--bootstrap-type <name>", "the bootstrap", BOOTSTRAP_TYPES))
    .addOption(choice("--interval <name>", "the bootstrap's intervals", INTERVALS));
}

export function withSelectionFlags(command: Command): Command {
  return command
    .option("--select <name>", "report only this estimate, or every name[...]; may be repeated", collect)
    .option("--test <restrictions>", 'a Wald test, such as "a = b, c = 0"; may be repeated', collect);
}

/** All the flags of a command that reports estimates with their standard errors. */
export function withFitFlags(command: Command): Command {
  withVarianceFlags(command);
  withBootstrapFlags(command);
  withSelectionFlags(command);
  command
    .option("--simultaneous", "add intervals that hold for all reported estimates at once")
    .option("--exponentiate", "report exp of each estimate, as for odds and rate ratios");
  withSaveRowsFlag(command);
  return withCommonFlags(command);
}

export function withPrintModelFlag(command: Command): Command {
  return command.option("--print-model", "print the estimator as a model file with its claims, in place of the result");
}

/** The order of a treatment's levels. */
export function withLevelFlags(command: Command): Command {
  return command
    .addOption(flag("--reference <level>", "the level to put first"))
    .addOption(flag("--levels <a,b,c>", "every level, in order", toList));
}

export function withContrastFlag(command: Command, example: string): Command {
  return command.option("--contrast <text>", `a contrast such as ${example}; may be repeated`, collect);
}

export const DATA_HELP = "a CSV, Excel, Stata, SPSS, SAS, R, Parquet, Arrow or JSON file, or - for standard input";

/** A command that takes a model file and data. */
export function modelCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<model>", "a model file")
    .argument("<data>", DATA_HELP);
}

/** A command that takes data with a treatment and covariates. */
export function treatmentCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<data>", DATA_HELP)
    .addOption(flag("--treatment <column>", "the treatment").makeOptionMandatory())
    .addOption(flag("--covariates <formula>", 'the covariates, such as "age + sex"'));
}

export function withSolverFlags(command: Command): Command {
  return command
    .option(
      "--start <name=value>",
      "a starting value, for a parameter or one entry; may be repeated",
      collectNamedValues,
    )
    .addOption(choice("--gmm <method>", "how to weight more equations than parameters", GMM_METHODS))
    .addOption(choice("--singular <action>", "what to give for a rank-deficient system", ["error", "estimable"]))
    .addOption(flag("--restarts <count>", "try this many seeded starts too, and list each distinct root", toNumber));
}

export function withScoreTestFlag(command: Command): Command {
  return command.option(
    "--score-test <name=value>",
    "a parameter's value under the null of one joint score test; may be repeated",
    collectNamedValues,
  );
}
