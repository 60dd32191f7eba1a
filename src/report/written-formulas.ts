// The formulas of a model that was declared as text, as that text has them.

import { LATEX } from "../formulas/latex.ts";
import type { Expression } from "../language/expression.ts";
import type { Definition, Statement } from "../language/statements.ts";
import type { Written } from "../language/written.ts";
import type { Equation } from "../model/declaration.ts";
import { MOST_ARGUMENTS, symbolOf, Typesetter } from "./typeset.ts";

type Valued = Extract<Statement, { value: Expression }>;

export interface WrittenFormulas {
  /** The formula of each of the equations asked for that the text has. The others come from blocks. */
  readonly equations: ReadonlyMap<Equation, string>;
  /** Those of the pilot, and the conditions of rows that are left out. */
  readonly firstFits: readonly string[];
  readonly derived: readonly string[];
  /** What all those use, in the order of the text. */
  readonly definitions: readonly string[];
  /** The names that those define in full, which is not so for a call of a block that has equations. */
  readonly defined: ReadonlySet<string>;
}

/** The names of the values and the blocks in an expression. */
function namesIn(expression: Expression): string[] {
  const { kind, text } = expression.token;
  switch (expression.kind) {
    case "leaf":
      if (kind === "formula") return text.match(/(?<=`)[^`]*(?=`)|[\p{L}\p{M}\p{N}_.]+/gu) ?? [];
      return kind === "name" || kind === "quoted" ? [text] : [];
    case "unary":
      return namesIn(expression.operand);
    case "chain":
      return [expression.first, ...expression.links.map(({ operand }) => operand)].flatMap(namesIn);
    case "index":
      return namesIn(expression.target);
    case "call":
      return text === "data" ? [] : [`${text}(`, ...expression.args.flatMap(({ value }) => namesIn(value))];
  }
}

/** What stands before a statement's expression. */
function leadOf(kind: Statement["kind"], name: string): string {
  const isWorded = kind === "maximize" || kind === "minimize" || kind === "exclude";
  return isWorded ? `${LATEX.text(kind)} \\quad` : `${symbolOf(name)} =`;
}

/** `all` are the model's equations, and `wanted` those of them that are to be shown. */
export function writtenFormulas(
  written: Written,
  all: readonly Equation[],
  wanted: readonly Equation[],
): WrittenFormulas {
  const typesetter = new Typesetter(written.matrixProducts);
  const records = written.statements.flatMap(({ statement, ...facts }) =>
    "value" in statement ? [{ statement: statement as Valued, ...facts }] : [],
  );
  const byName = new Map(records.map(({ statement }) => [statement.name?.text, statement]));
  const used = new Set<string>();
  const write = ({ kind, name, value, isPilot, subset }: Valued, ownName = name?.text ?? "psi"): string => {
    // A set's loop goes on to the names that are added during it.
    const found = new Set([value, subset ?? []].flat().flatMap(namesIn));
    for (const own of found) {
      const giver = used.has(own) ? undefined : byName.get(own);
      used.add(own);
      for (const inner of giver ? namesIn(giver.value) : []) found.add(inner);
    }
    const rows = subset ? ` \\quad ${LATEX.text("where")} \\quad ${typesetter.write(subset)}` : "";
    return `${isPilot ? `${LATEX.text("pilot")} \\quad ` : ""}${leadOf(kind, ownName)} ${typesetter.write(value)}${rows}`;
  };
  const writeAll = (isWanted: (record: (typeof records)[number]) => boolean): string[] =>
    records.filter(isWanted).map(({ statement }) => write(statement));
  /** A vector that is defined label by label, and not by plain values, takes a line for each entry. */
  const writeDefinition = (statement: Valued): string[] => {
    const { name, value } = statement;
    const parts = value.kind === "call" && value.token.text === "concat" ? value.args : [];
    if (!parts.every((part) => part.name) || parts.every((part) => part.value.kind === "leaf"))
      return [write(statement)];
    const lines = parts.map(
      (part) => `${symbolOf(name?.text as string, [part.name?.text as string])} = ${typesetter.write(part.value)}`,
    );
    return lines.length > MOST_ARGUMENTS ? [...lines.slice(0, MOST_ARGUMENTS), "\\ldots"] : lines;
  };
  const writeBlock = ({ name, inputs, result }: Definition): string => {
    const args = inputs.map((input) => symbolOf(input.name.text));
    return `${LATEX.text(name.text)}${LATEX.brackets(args.join(", "))} = ${typesetter.write(result)}`;
  };

  const equations = new Map<Equation, string>();
  for (const { statement, position } of records) {
    if (position !== undefined && wanted.includes(all[position]))
      equations.set(all[position], write(statement, all[position].name));
  }
  const firstFits = writeAll(({ statement }) => statement.kind === "exclude" || statement.isPilot === true);
  const derived = writeAll(({ statement }) => statement.kind === "derive");
  // Writing the calls of blocks finds what they use. A value that only claims use is left out.
  writeAll(({ hasBlockEquations }) => hasBlockEquations);
  const definitions = records.filter(
    ({ statement: { kind, name, isPilot }, hasBlockEquations }) =>
      kind === "define" && !isPilot && (hasBlockEquations || used.has(name.text)),
  );
  const blocks = written.definitions.filter(({ name, body }) => body.length === 0 && used.has(`${name.text}(`));
  const inFull = definitions.filter(({ hasBlockEquations }) => !hasBlockEquations);
  return {
    equations,
    firstFits,
    derived,
    definitions: [...definitions.flatMap(({ statement }) => writeDefinition(statement)), ...blocks.map(writeBlock)],
    defined: new Set(inFull.map(({ statement }) => statement.name?.text as string)),
  };
}
