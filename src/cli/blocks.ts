// `mestimate blocks`: the catalogue of ready-made blocks.
import type { Command } from "commander";
import { OptionError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";
import { print } from "./deliver.ts";

const EXAMPLE = `
Example:

  $ mestimate blocks
  $ mestimate blocks glm`;

const USAGE = `Call one in a model file: p = logistic(treat, design(age + educ), subset = age > 30).
Options go by name. Every block also takes weight, subset and name. docs/blocks.md has the equations.`;

/** A block as --json prints it. */
interface BlockEntry {
  readonly name: string;
  readonly family: string;
  /** The arguments that go by position. */
  readonly values: readonly string[];
  /** The arguments that go by name. */
  readonly options: readonly string[];
  readonly summary: string;
}

/** The catalogue's entries, or only the one with this name. */
async function entriesOf(only: string | undefined): Promise<BlockEntry[]> {
  const { CATALOGUE } = await import("../../estimating-functions/catalogue.ts");
  const names = Object.keys(CATALOGUE);
  if (only !== undefined && !names.includes(only))
    throw new OptionError(`There is no block ${quote(only)}. ${suggest(only, names, "blocks")}`);
  return Object.entries(CATALOGUE)
    .filter(([name]) => only === undefined || name === only)
    .map(([name, [family, values, options, summary]]) => ({
      name,
      family,
      values: values.split(", "),
      options: options.split(", ").filter(Boolean),
      summary,
    }));
}

/** A line for each block, under the name of its family. */
function listingOf(blocks: readonly BlockEntry[]): string {
  const calls = blocks.map(({ name, values }) => `${name}(${values.join(", ")})`);
  const width = Math.max(...calls.map((call) => call.length));
  const lines: string[] = [];
  for (const [k, { family, options, summary }] of blocks.entries()) {
    if (family !== blocks[k - 1]?.family) lines.push(family);
    const optionList = options.length > 0 ? ` [${options.join(", ")}]` : "";
    lines.push(`  ${calls[k].padEnd(width)}  ${summary}${optionList}`);
  }
  return [...lines, "", USAGE].join("\n");
}

async function runBlocks(only: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const blocks = await entriesOf(only);
  print(json ? JSON.stringify({ blocks }) : listingOf(blocks));
}

export function addBlocks(program: Command): void {
  program
    .command("blocks")
    .description("list the ready-made blocks that a model file can call")
    .argument("[name]", "one block")
    .option("--json", "print one JSON object in place of the list")
    .addHelpText("after", EXAMPLE)
    .action(runBlocks);
}
