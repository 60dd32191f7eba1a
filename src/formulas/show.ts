// `show`: a model's equations, bread, influence functions and meat, in each format.
import { once } from "../base/arrays.ts";
import { SolveError, withWarnings } from "../base/errors.ts";
import { escapeLatex, type Row, type Section } from "../base/markup.ts";
import { FORMAT_VERSION, Result } from "../base/result.ts";
import { alignColumns } from "../base/table-text.ts";
import type { Data } from "../data/input.ts";
import { type Prepared, prepare } from "../fit/prepare.ts";
import { searchForRoot } from "../fit/roots.ts";
import type { Model } from "../model/model.ts";
import { inSpace } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { printName } from "../tensor/print.ts";
import {
  type BreadBlock,
  derive,
  type Formula,
  type InfluenceFunction,
  type MeatBlock,
  type ScoreFormulas,
} from "./derive.ts";
import { LATEX } from "./latex.ts";
import { WIDTH, wrap } from "./wrap.ts";

const COMMENT = "#   ";
const UNDETERMINED = "The equations do not determine every parameter, so there are no influence functions.";

const SCORES =
  "The scores. Each is a row's estimating function, plus what the row does to all others through the means";

function formulasIn(parts: readonly { readonly formulas: readonly Formula[] }[]): Formula[] {
  return parts.flatMap(({ formulas }) => formulas);
}

function withDefinitions(parts: readonly (ScoreFormulas | InfluenceFunction | MeatBlock)[]): Formula[] {
  return parts.flatMap(({ definitions, formulas }) => [...definitions, ...formulas]);
}

function latexOf(formulas: readonly Formula[]): string[] {
  return formulas.map(({ latex }) => latex);
}

function statements(formulas: readonly Formula[], keyword = ""): string[] {
  return formulas.flatMap(({ text }) => wrap(keyword + text));
}

function claims(formulas: readonly Formula[]): string[] {
  return statements(formulas, "claim ");
}

/** The lines under a comment, or nothing if there are none. */
function titled(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [`# ${title}`, ...lines] : [];
}

/** A model's equations, their derivative, and the estimates' influence functions, as formulas. */
export class Derivation extends Result {
  /** Names for parts that the other formulas repeat, each after those that it uses. */
  readonly shorthands: readonly Formula[];
  /** The estimating function of one row. */
  readonly equations: readonly { readonly name: string; readonly formulas: readonly Formula[] }[];
  readonly parameters: readonly string[];
  /** The blocks of the bread that are not zero. */
  readonly blocks: readonly BreadBlock[];
  /** The scores of the equations that have means over the rows in them. Any other equation is its own score. */
  readonly scores: readonly ScoreFormulas[];
  /** The influence functions, each after those that it is written with. It is empty if some parameter is not determined. */
  readonly influence: readonly InfluenceFunction[];
  /** The blocks of the meat, on its diagonal and above. */
  readonly meat: readonly MeatBlock[];
  /** What is not shown, and why. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  readonly #definedMeat: ReadonlySet<Formula>;
  readonly #signs: ReadonlyMap<Formula, number>;
  readonly #meatTitle: string;

  /** @internal `theta` is asked for only if the simplifier must try a form on the data. */
  constructor(prepared: Prepared, theta: () => Float64Array) {
    super();
    const derived = derive(prepared, theta);
    this.shorthands = derived.shorthands;
    this.equations = derived.equations;
    this.parameters = prepared.declaration.groups.map(({ name }) => name);
    this.blocks = derived.blocks;
    this.influence = derived.influence;
    this.scores = derived.scores;
    this.meat = derived.meat;
    this.notes = derived.notes;
    this.#definedMeat = derived.definedMeat;
    this.warnings = prepared.warnings;
    this.#signs = derived.signs;
    const { groupId } = prepared.circumstances;
    const units = groupId === undefined ? "rows" : `groups of ${printName(groupId)}`;
    this.#meatTitle = `The meat, for independent ${units} with no weights or correction`;
  }

  /** The bread's sparsity pattern: a mark for each parameter, in the row of this equation. */
  #marksOf(equation: string, nonzero: string, zero: string): string[] {
    const blocks = this.blocks.filter((block) => block.equation === equation);
    return this.parameters.map((name) => (blocks.some(({ parameter }) => parameter === name) ? nonzero : zero));
  }

  #patternTable(): string[][] {
    const rows = this.equations.map(({ name }) => [name, ...this.#marksOf(name, "x", ".")]);
    return [["", ...this.parameters], ...rows];
  }

  #influenceNotes(): string[] {
    return this.influence.length === 0 ? [UNDETERMINED] : this.influence.flatMap(({ note }) => note ?? []);
  }

  sections(): Section[] {
    const sections: Section[] = [
      { lines: [...this.notes] },
      { title: "Shorthands", formulas: latexOf(this.shorthands) },
      { title: "The estimating function of one row", formulas: latexOf(formulasIn(this.equations)) },
      { title: "The blocks of the bread that are not zero", rows: this.#patternTable() },
      { title: "The bread is the mean of these over the rows", formulas: latexOf(formulasIn(this.blocks)) },
      { title: SCORES, formulas: latexOf(withDefinitions(this.scores)) },
      {
        title: "The influence functions",
        lines: this.#influenceNotes(),
        formulas: latexOf(withDefinitions(this.influence)),
      },
      { title: this.#meatTitle, formulas: latexOf(withDefinitions(this.meat)) },
    ];
    return sections.filter(({ lines, rows, formulas }) => [lines, rows, formulas].some((part) => part?.length));
  }

  records(): Row[] {
    const rowsOf = (
      part: string,
      equation: string | null,
      parameter: string | null,
      formulas: readonly Formula[],
    ): Row[] => formulas.map((formula) => ({ equation, parameter, ...formula, part }));
    return [
      ...this.equations.flatMap(({ name, formulas }) => rowsOf("equation", name, null, formulas)),
      ...this.blocks.flatMap(({ equation, parameter, formulas }) => rowsOf("bread", equation, parameter, formulas)),
      ...rowsOf("shorthand", null, null, this.shorthands),
      ...this.scores.flatMap(({ equation, definitions, formulas }) => [
        ...rowsOf("shorthand", null, null, definitions),
        ...rowsOf("score", equation, null, formulas),
      ]),
      ...this.influence.flatMap(({ estimates, definitions, formulas }) => [
        ...rowsOf("shorthand", null, null, definitions),
        ...rowsOf("influence", null, estimates.join(", "), formulas),
      ]),
      ...this.meat.flatMap(({ equations, definitions, formulas }) => [
        ...rowsOf("shorthand", null, null, definitions),
        ...rowsOf("meat", equations.join(", "), null, formulas),
      ]),
    ];
  }

  /** Comments, names and claims, which can be pasted into the model file. */
  override toString(): string {
    const asComments = (text: string): string[] => text.split(/(?<=\.) /).map((sentence) => `# ${sentence}`);
    const influence = this.influence.flatMap(({ note, definitions, formulas }) => [
      ...(note === null ? [] : asComments(note)),
      ...statements(definitions),
      ...claims(formulas),
    ]);
    const psi = formulasIn(this.equations).flatMap(({ text }) => wrap(text, WIDTH - COMMENT.length));
    const meat = this.meat.flatMap(({ definitions, formulas }) => [
      ...statements(definitions),
      ...formulas.flatMap((formula) => (this.#definedMeat.has(formula) ? statements : claims)([formula])),
    ]);
    const isComplete = this.blocks.every(({ formulas }) => formulas.length > 0);
    const unlisted = `What is not listed is zero${isComplete ? "" : ", unless it has a marginal"}.`;
    const paragraphs = [
      this.notes.flatMap(asComments),
      titled("Shorthands", statements(this.shorthands)),
      titled(
        "The estimating function of one row",
        psi.map((line) => COMMENT + line),
      ),
      [
        "# The blocks of the bread that are not zero",
        ...alignColumns(this.#patternTable()).map((line) => COMMENT + line),
      ],
      titled(`The bread is the mean of these over the rows. ${unlisted}`, claims(formulasIn(this.blocks))),
      titled(`${SCORES}.`, statements(withDefinitions(this.scores))),
      influence.length > 0
        ? [
            "# The influence functions. To first order, an estimate errs by the mean of its own over the rows.",
            ...influence,
          ]
        : asComments(UNDETERMINED),
      titled(`${this.#meatTitle}. It is symmetric.`, meat),
    ];
    return paragraphs
      .filter((lines) => lines.length > 0)
      .map((lines) => lines.join("\n"))
      .join("\n\n");
  }

  /** One display, with the formulas lined up at their equals signs. */
  #display(formulas: readonly Formula[]): string[] {
    const lines = formulas.map((formula) => {
      const sign = this.#signs.get(formula);
      return `${formula.latex.slice(0, sign)}&${formula.latex.slice(sign)}`;
    });
    return lines.length > 0 ? [`\\begin{align*}\n${lines.join(" \\\\\n")}\n\\end{align*}`] : [];
  }

  /** The same, as displays for a LaTeX document that loads amsmath. */
  override toLatex(): string {
    const symbol = (name: string): string => LATEX.name({ name });
    const rows = this.equations.map(({ name }) => [symbol(name), ...this.#marksOf(name, "\\bullet", "0")].join(" & "));
    const pattern = [
      "\\[",
      `\\begin{array}{l|${"c".repeat(this.parameters.length)}}`,
      ` & ${this.parameters.map(symbol).join(" & ")} \\\\ \\hline`,
      rows.join(" \\\\\n"),
      "\\end{array}",
      "\\]",
    ].join("\n");
    return [
      ...this.notes.map(escapeLatex),
      ...this.#display(this.shorthands),
      ...this.#display(formulasIn(this.equations)),
      pattern,
      ...this.#display(formulasIn(this.blocks)),
      ...this.#display(withDefinitions(this.scores)),
      ...this.#influenceNotes().map(escapeLatex),
      ...this.#display(withDefinitions(this.influence)),
      ...this.#display(withDefinitions(this.meat)),
    ].join("\n\n");
  }

  toJSON(): { formatVersion: number } & Pick<
    Derivation,
    "shorthands" | "equations" | "parameters" | "blocks" | "scores" | "influence" | "meat" | "notes" | "warnings"
  > {
    const { shorthands, equations, parameters, blocks, scores, influence, meat, notes, warnings } = this;
    return {
      formatVersion: FORMAT_VERSION,
      shorthands,
      equations,
      parameters,
      blocks,
      scores,
      influence,
      meat,
      notes,
      warnings,
    };
  }
}

/**
 * Writes out a model's equations, each block of their derivative, the estimates' influence functions and the meat. The data
 * supply the levels and the designs' columns.
 */
export function show(model: Model, data: Data): Derivation {
  const prepared = prepare(model, data, {});
  const theta = once(() => rootOrStart(prepared));
  return withWarnings(
    () => prepared.warnings,
    () => new Derivation(prepared, theta),
  );
}

/** The root, or else the starting values: the formulas do not need a root, and are most wanted when there is none. */
function rootOrStart({ problem, declaration, goal }: Prepared): Float64Array {
  const start = inSpace("user", declaration.start);
  try {
    const found = run(searchForRoot(problem, { goal, start, origin: "model" }), problem.sample.table);
    return found.problem.coordinates.parametersToUser(found.root.theta);
  } catch (error) {
    if (error instanceof SolveError) return start;
    throw error;
  }
}
