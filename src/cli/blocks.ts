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

async function listOf(
  only: string | undefined,
): Promise<{ name: string; family: string; values: string[]; options: string[]; summary: string }[]> {
  const { CATALOGUE } = await import("../../estimating-functions/catalogue.ts");
  const names = Object.keys(CATALOGUE);
  if (only !== undefined && !names.includes(only))
    throw new OptionError(`There is no block ${quote(only)}. ${suggest(only, names, "blocks")}`);
  return Object.entries(CATALOGUE)
    .filter(([name]) => name === (only ?? name))
    .map(([name, [family, values, options, summary]]) => ({
      name,
      family,
      values: values.split(", "),
      options: options.split(", ").filter(Boolean),
      summary,
    }));
}

export function addBlocks(program: Command): void {
  program
    .command("blocks")
    .description("list the ready-made blocks that a model file can call")
    .argument("[name]", "one block")
    .option("--json", "print one JSON object in place of the list")
    .addHelpText("after", EXAMPLE)
    .action(async (only: string | undefined, { json }: { json?: boolean }) => {
      const blocks = await listOf(only);
      const calls = blocks.map(({ name, values }) => `${name}(${values.join(", ")})`);
      const width = Math.max(...calls.map((call) => call.length));
      const lines = blocks.flatMap(({ family, options, summary }, k) => [
        ...(family === blocks[k - 1]?.family ? [] : [family]),
        `  ${calls[k].padEnd(width)}  ${summary}${options.length > 0 ? ` [${options.join(", ")}]` : ""}`,
      ]);
      print(json ? JSON.stringify({ blocks }) : [...lines, "", USAGE].join("\n"));
    });
}
