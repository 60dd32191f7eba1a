// `show`: a model's equations and each block of their derivative, written out as formulas.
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
import type { ParameterGroup } from "../model/parameters.ts";
import type { Built } from "../problem/build.ts";
import { inSpace } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import type { Names } from "../tensor/names.ts";
import { type Notation, printTree, TEXT } from "../tensor/print.ts";
import { simplifierFor } from "./formulas.ts";
import { LATEX } from "./latex.ts";
import type { Simplifier } from "./simplify.ts";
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

/** A slice of an equation or of its derivative, with the names for its left side. */
interface NamedSlice {
  /** The equation's name, and then that of each parameter that it was differentiated in. */
  readonly path: readonly string[];
  readonly slice: Slice;
}

/** An equation or a block of the bread. */
interface WithFormulas {
  readonly formulas: readonly Formula[];
}

function derivativeIn(parameter: ParameterGroup, { path, slice }: NamedSlice, simplifier: Simplifier): NamedSlice[] {
  const slices = differentiate(slice, parameter.value, simplifier);
  return slices.map((part) => ({ path: [...path, parameter.name], slice: part }));
}

/** The slices of an equation's estimating function. That of an objective is its gradient. */
function psiOf(
  { name, tensor, objective }: Equation,
  groups: readonly ParameterGroup[],
  simplifier: Simplifier,
): NamedSlice[] {
  const slices = slicesOf(tensor.value).map((slice) => ({ path: [name], slice }));
  if (!objective) return slices;
  const optimized = groups.filter(({ indices }) => indices.some((index) => objective.over.includes(index)));
  return optimized.flatMap((group) => derivativeIn(group, slices[0], simplifier));
}

function formulaOf({ path, slice }: NamedSlice, names: Names, simplifier: Simplifier): Formula {
  const tree = treeOf(slice, simplifier);
  const write = (notation: Notation, writeDerivative: (value: string, parameter: string) => string): string => {
    const left = path.map((name, k) => notation.name({ name, labels: slice.indices[k] })).reduce(writeDerivative);
    return `${left} = ${printTree(tree, names, { notation })}`;
  };
  return {
    text: write(TEXT, (value, parameter) => `d(${value}, ${parameter})`),
    latex: write(LATEX, (value, parameter) => `\\frac{\\partial}{\\partial ${parameter}} ${value}`),
  };
}

function formulasIn(parts: readonly WithFormulas[], form: keyof Formula): string[] {
  return parts.flatMap(({ formulas }) => formulas.map((formula) => formula[form]));
}

/** One display, with the formulas lined up at their equals signs. */
function alignedDisplay(parts: readonly WithFormulas[]): string {
  const lines = formulasIn(parts, "latex").map((latex) => latex.replace(" = ", " &= "));
  return `\\begin{align*}\n${lines.join(" \\\\\n")}\n\\end{align*}`;
}

/** A model's equations and their derivative, as formulas. */
export class Derivation extends Result {
  /** The estimating function of one row. */
  readonly equations: readonly { readonly name: string; readonly formulas: readonly Formula[] }[];
  readonly parameters: readonly string[];
  /** The blocks of the bread that are not zero. */
  readonly blocks: readonly BreadBlock[];
  readonly warnings: readonly string[];

  /** @internal `theta` is asked for only if the simplifier must try a product on the data. */
  constructor({ problem, declaration, warnings }: Built, theta: () => Float64Array) {
    super();
    const { groups, names } = declaration;
    const simplifier = simplifierFor(problem, theta);
    const write = (slice: NamedSlice): Formula => formulaOf(slice, names, simplifier);
    this.equations = declaration.equations.map((equation) => ({
      name: equation.name,
      formulas: psiOf(equation, groups, simplifier).map(write),
    }));
    this.parameters = groups.map(({ name }) => name);
    this.blocks = declaration.equations.flatMap((equation) => {
      const psi = psiOf(equation, groups, simplifier);
      return groups.flatMap((group) => {
        const formulas = psi.flatMap((slice) => derivativeIn(group, slice, simplifier).map(write));
        return formulas.length > 0 ? { equation: equation.name, parameter: group.name, formulas } : [];
      });
    });
    this.warnings = warnings;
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

  sections(): Section[] {
    return [
      { title: "The estimating function of one row", formulas: formulasIn(this.equations, "latex") },
      { title: "The blocks of the bread that are not zero", rows: this.#patternTable() },
      { title: "The bread is the mean of these over the rows", formulas: formulasIn(this.blocks, "latex") },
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
    return [
      "# The estimating function of one row",
      ...formulasIn(this.equations, "text").map((text) => `#   ${text}`),
      "",
      "# The blocks of the bread that are not zero",
      ...alignColumns(this.#patternTable()).map((line) => `#   ${line}`),
      "",
      "# The bread is the mean of these over the rows. What is not listed is zero.",
      ...formulasIn(this.blocks, "text").map((text) => `claim ${text}`),
    ].join("\n");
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
    return [alignedDisplay(this.equations), pattern, alignedDisplay(this.blocks)].join("\n\n");
  }

  toJSON(): { formatVersion: number } & Pick<Derivation, "equations" | "parameters" | "blocks" | "warnings"> {
    const { equations, parameters, blocks, warnings } = this;
    return { formatVersion: FORMAT_VERSION, equations, parameters, blocks, warnings };
  }
}

/**
 * Writes out a model's equations and each block of their derivative. The data supply the levels and the designs'
 * columns.
 */
export function show(model: Model, data: Data): Derivation {
  const prepared = prepare(model, data, {});
  const theta = once(() => rootOrStart(prepared));
  return new Derivation(prepared, theta);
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
