import { once } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { FORMAT_VERSION, Result } from "../base/result.ts";
import { alignColumns } from "../base/table-text.ts";
import type { Data } from "../data/input.ts";
import { type Prepared, prepare } from "../fit/prepare.ts";
import { searchForRoot } from "../fit/roots.ts";
import type { Equation } from "../model/declaration.ts";
import type { Model } from "../model/model.ts";
import type { Built } from "../problem/build.ts";
import { inSpace } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { type Notation, printTree, TEXT, type Tree } from "../tensor/print.ts";
import { simplifierFor } from "./formulas.ts";
import { LATEX } from "./latex.ts";
import { differentiate, type Slice, slicesOf, treeOf } from "./slices.ts";

/** An identity, as `left = right` in the model language and in LaTeX. */
export interface Formula {
  readonly text: string;
  readonly latex: string;
}

/** The derivative of one equation in one parameter. Slices that are not listed are zero. */
export interface BreadBlock {
  readonly equation: string;
  readonly parameter: string;
  readonly formulas: readonly Formula[];
}

/** A model's equations and their derivative, as formulas. */
export class Derivation extends Result {
  readonly equations: readonly { readonly name: string; readonly formulas: readonly Formula[] }[];
  readonly parameters: readonly string[];
  /** The blocks of the bread that are not zero. */
  readonly blocks: readonly BreadBlock[];
  readonly warnings: readonly string[];

  /** @internal */
  constructor({ problem, declaration, warnings }: Built, theta: () => Float64Array) {
    super();
    const { groups, names } = declaration;
    const simplifier = simplifierFor(problem, theta);
    /** `path` names the value, and then each parameter that it is differentiated in. */
    const formula = (path: readonly string[], slice: Slice): Formula => {
      const tree: Tree = treeOf(slice, simplifier);
      const write = (notation: Notation, over: (a: string, b: string) => string): string =>
        `${path.map((name, k) => notation.name({ name, labels: slice.indices[k] })).reduce(over)} = ${printTree(tree, names, { notation })}`;
      const partial = (a: string, b: string): string => `\\frac{\\partial}{\\partial ${b}} ${a}`;
      return { text: write(TEXT, (a, b) => `d(${a}, ${b})`), latex: write(LATEX, partial) };
    };
    const psiOf = ({ name, tensor, objective }: Equation): (readonly [string[], Slice])[] => {
      const slices = slicesOf(tensor.value);
      if (!objective) return slices.map((slice) => [[name], slice]);
      const over = groups.filter(({ indices }) => indices.some((index) => objective.over.includes(index)));
      return over.flatMap((group) =>
        differentiate(slices[0], group.value, simplifier).map(
          (slice) => [[name, group.name], slice] as [string[], Slice],
        ),
      );
    };
    this.equations = declaration.equations.map((equation) => ({
      name: equation.name,
      formulas: psiOf(equation).map(([path, slice]) => formula(path, slice)),
    }));
    this.parameters = groups.map(({ name }) => name);
    this.blocks = declaration.equations
      .flatMap((equation) => {
        const psi = psiOf(equation);
        return groups.map(({ name, value }) => ({
          equation: equation.name,
          parameter: name,
          formulas: psi.flatMap(([path, slice]) =>
            differentiate(slice, value, simplifier).map((part) => formula([...path, name], part)),
          ),
        }));
      })
      .filter(({ formulas }) => formulas.length > 0);
    this.warnings = warnings;
  }

  #pattern(full: string, empty: string): string[][] {
    const has = (name: string, parameter: string): boolean =>
      this.blocks.some((block) => block.equation === name && block.parameter === parameter);
    return this.equations.map(({ name }) => this.parameters.map((parameter) => (has(name, parameter) ? full : empty)));
  }

  sections(): Section[] {
    const typeset = (parts: readonly { readonly formulas: readonly Formula[] }[]): string[] =>
      parts.flatMap(({ formulas }) => formulas.map(({ latex }) => latex));
    const pattern = this.#pattern("x", ".").map((row, k) => [this.equations[k].name, ...row]);
    return [
      { title: "The estimating function of one row", formulas: typeset(this.equations) },
      { title: "The blocks of the bread that are not zero", rows: [["", ...this.parameters], ...pattern] },
      { title: "The bread is the mean of these over the rows", formulas: typeset(this.blocks) },
    ];
  }

  records(): Row[] {
    const equations = this.equations.map(({ name, formulas }) => ({ equation: name, parameter: null, formulas }));
    return [...equations, ...this.blocks].flatMap(({ equation, parameter, formulas }) =>
      formulas.map((formula) => ({ equation, parameter, ...formula })),
    );
  }

  /** Comments and claims, which can be pasted into the model file. */
  override toString(): string {
    const pattern = this.#pattern("x", ".").map((row, k) => [this.equations[k].name, ...row]);
    return [
      "# The estimating function of one row",
      ...this.equations.flatMap(({ formulas }) => formulas.map(({ text }) => `#   ${text}`)),
      "",
      "# The blocks of the bread that are not zero",
      ...alignColumns([["", ...this.parameters], ...pattern]).map((line) => `#   ${line}`),
      "",
      "# The bread is the mean of these over the rows. What is not listed is zero.",
      ...this.blocks.flatMap(({ formulas }) => formulas.map(({ text }) => `claim ${text}`)),
    ].join("\n");
  }

  /** The same, as displays for a LaTeX document that loads amsmath. */
  override toLatex(): string {
    const align = (parts: readonly { readonly formulas: readonly Formula[] }[]): string =>
      `\\begin{align*}\n${parts.flatMap(({ formulas }) => formulas.map(({ latex }) => latex.replace(" = ", " &= "))).join(" \\\\\n")}\n\\end{align*}`;
    const symbol = (name: string): string => LATEX.name({ name });
    const rows = this.#pattern("\\bullet", "0").map((row, k) => [symbol(this.equations[k].name), ...row].join(" & "));
    const head = `\\begin{array}{l|${"c".repeat(this.parameters.length)}}\n & ${this.parameters.map(symbol).join(" & ")} \\\\ \\hline`;
    return [align(this.equations), `\\[\n${head}\n${rows.join(" \\\\\n")}\n\\end{array}\n\\]`, align(this.blocks)].join(
      "\n\n",
    );
  }

  toJSON(): { formatVersion: number } & Pick<Derivation, "equations" | "parameters" | "blocks" | "warnings"> {
    const { equations, parameters, blocks, warnings } = this;
    return { formatVersion: FORMAT_VERSION, equations, parameters, blocks, warnings };
  }
}

/** Writes out a model's equations and each block of their derivative. The data supply the levels and the designs' columns. */
export function show(model: Model, data: Data): Derivation {
  const prepared = prepare(model, data, {});
  return new Derivation(
    prepared,
    once(() => rootOrStart(prepared)),
  );
}

/** The formulas do not need a root, and are most wanted when there is none. */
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
