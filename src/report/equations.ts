// A fitted model's equations, and the named values that they use, in LaTeX. What a model has as text is set as it was
// written. What it has from blocks or from JavaScript is set from its graph.
import type { Section } from "../base/markup.ts";
import { LATEX } from "../formulas/latex.ts";
import { Simplifier } from "../formulas/simplify.ts";
import { type Slice, slicesOf, treeOf } from "../formulas/slices.ts";
import { writtenOn } from "../language/written.ts";
import type { Equation } from "../model/declaration.ts";
import type { FitResult } from "../result/fit-result.ts";
import type { Name, Names } from "../tensor/names.ts";
import { type CallNode, isCall, isNode, type Node, postOrder, type Scalar, type Vector } from "../tensor/node.ts";
import { type Notation, printTree, type Tree } from "../tensor/print.ts";
import { scalar } from "../tensor/value.ts";
import { DIGITS } from "./typeset.ts";
import { writtenFormulas } from "./written-formulas.ts";

// These limits keep the part short. It ends by saying how much they leave out.
/** How many formulas of equations are shown, and how many definitions. */
const MOST_FORMULAS = 40;
/** How many definitions are shown as they were written, and how many derived values. */
const MOST_WRITTEN_DEFINITIONS = 80;
const MOST_DERIVED = 24;
/** How many formulas are shown of one equation. */
const MOST_SLICES = 4;
/** How many equations are shown of a family, such as those of each dose. */
const MOST_IN_FAMILY = 2;

/** A part with no name gets a shorthand if it has this many symbols, so that every formula fits a line. */
const LONG = 18;
/** A part that is used twice is worth one sooner. */
const LONG_IF_SHARED = 9;
/** The symbols that a dot product with a named vector counts as, however long the vector is. */
const DOT_SIZE = 4;

/** The printer cuts long lists short only if its depth is finite. This depth is meant to cut nothing else. */
const PRINT_DEPTH = 100;

/** What a reader must be told of the functions that reach beyond one row. */
const MEANINGS = [
  ["own", "A mean runs over all rows, and own(x) within it is x in the row that it is taken for."],
  [
    "marginal",
    "A marginal is the row's share of the log of its group's likelihood, integrated over the random effects.",
  ],
] as const;

/** The model's names, with shorthands added for long parts. */
interface Vocabulary {
  readonly names: Names;
  /** Those of the names that are shorthands, each with its number. */
  readonly shorthands: ReadonlyMap<Name, number>;
}

/** Gives shorthands from the leaves up, so that a part which has one counts as one symbol in those above it. */
function withShorthands(modelNames: Names, roots: readonly Scalar[]): Vocabulary {
  const names = modelNames.copy();
  const shorthands = new Map<Name, number>();
  const nodes = postOrder(roots);
  const useCounts = new Map<Scalar, number>();
  for (const node of nodes) for (const arg of node.args) useCounts.set(arg, (useCounts.get(arg) ?? 0) + 1);
  const sizes = new Map<Scalar, number>();
  for (const node of nodes) {
    if (names.of(node)) continue;
    const size =
      node.kind === "linear" && names.of(node.vector)
        ? DOT_SIZE
        : node.args.reduce<number>((total, arg) => total + (sizes.get(arg) ?? 1), 1);
    // A node that no other uses is a whole formula, which a shorthand would not shorten.
    const uses = useCounts.get(node) ?? 0;
    if (uses > 0 && size >= (uses > 1 ? LONG_IF_SHARED : LONG)) {
      names.add("u", scalar(node));
      shorthands.set(names.of(node) as Name, shorthands.size + 1);
    } else {
      sizes.set(node, size);
    }
  }
  return { names, shorthands };
}

/** Writes formulas in LaTeX, with u1, u2, ... for shorthands, and x1, x2, ... for designs that have no name. */
class FormulaWriter {
  readonly #vocabulary: Vocabulary;
  readonly #simplifier: Simplifier;
  /** The text of each design that has been given a symbol, such as design(age + sex), in order of first use. */
  readonly #designs: string[] = [];
  readonly #notation: Notation = {
    ...LATEX,
    number: (value) => LATEX.number(Number(value.toPrecision(DIGITS))),
    name: (name) => this.#symbolOf(name),
  };

  constructor(vocabulary: Vocabulary) {
    this.#vocabulary = vocabulary;
    // The guards against 0 times infinity change no value that is finite, so none is printed.
    this.#simplifier = new Simplifier(vocabulary.names, () => false);
  }

  #designSymbol(design: string): string {
    if (!this.#designs.includes(design)) this.#designs.push(design);
    return `\\mathbf{x}_{${this.#designs.indexOf(design) + 1}}`;
  }

  #symbolOf(name: Name): string {
    const shorthand = this.#vocabulary.shorthands.get(name);
    if (shorthand !== undefined) return `\\mathsf{u}_{${shorthand}}`;
    if (!name.verbatim) return LATEX.name(name);
    // A verbatim name is a design's formula, which would fill the line. Its symbol takes the subscripts that x would.
    return LATEX.name({ ...name, name: "x" }).replace("x", `{${this.#designSymbol(name.name)}}`);
  }

  #write(tree: Tree, isDefinition = false): string {
    return printTree(tree, this.#vocabulary.names, { notation: this.#notation, depth: PRINT_DEPTH }, isDefinition);
  }

  /** "score = ..." for a slice of an equation, or "maximize ..." for an objective. */
  equation({ name, goal }: Equation, slice: Slice): string {
    const left = goal
      ? `${LATEX.text(goal.sign > 0 ? "maximize" : "minimize")} \\quad`
      : `${LATEX.name({ name, labels: slice.indices[0] })} =`;
    // An equation that is just a named value prints as that name, which the simplifier might take apart.
    const [{ scale, vectors }] = slice.terms;
    const isNamed = vectors.length === 0 && isNode(scale) && scale.kind === "call" && this.#vocabulary.names.of(scale);
    return `${left} ${this.#write(isNamed ? scale : treeOf(slice, this.#simplifier))}`;
  }

  definition({ name, part }: NamedPart): string {
    return `${this.#symbolOf(name)} = ${this.#write(part, true)}`;
  }

  /** u ~ N(0, 1) per id */
  randomEffect(effect: CallNode): string {
    return `${this.#write(effect)} \\sim N(0, 1) \\quad ${LATEX.text("per")} \\; ${this.#write(effect.args[1])}`;
  }

  /** The definitions of the designs' symbols, among all that has been written so far. */
  designDefinitions(): string[] {
    return this.#designs.map((design) => `${this.#designSymbol(design)} = ${LATEX.text(design)}`);
  }
}

/** A scalar or a vector that prints as a name, and so needs a definition. */
interface NamedPart {
  readonly name: Name;
  readonly part: Node | Vector;
}

/**
 * What formulas with these scalars and vectors use by name: vectors first, and then each scalar after its own parts.
 */
function namedPartsOf(roots: readonly Scalar[], vectors: readonly Vector[], names: Names): NamedPart[] {
  const printedArgs = (node: Node): readonly Scalar[] =>
    node.kind === "linear" && names.of(node.vector) ? [] : node.args;
  const nodes = postOrder(roots, () => true, printedArgs);
  const vectorsInDots = nodes.flatMap((node) => (node.kind === "linear" ? node.vector : []));
  const parts = [
    ...new Set([...vectors, ...vectorsInDots]),
    ...nodes.filter((node) => node.kind !== "parameter" && !isCall(node, "random")),
  ];
  return parts.flatMap((part) => {
    const name = names.of(part);
    return name && !name.verbatim && !name.rest ? [{ name, part }] : [];
  });
}

/** Equations are of one family if their names differ only within round brackets, as those of each dose do. */
function familyOf({ name }: Equation): string {
  return name.replace(/\(.*\)/, "()");
}

/** The first few equations of each family. */
function equationsToShow(equations: readonly Equation[]): Equation[] {
  const familySizes = new Map<string, number>();
  const shown = equations.filter((equation) => {
    const family = familyOf(equation);
    const size = (familySizes.get(family) ?? 0) + 1;
    familySizes.set(family, size);
    return size <= MOST_IN_FAMILY;
  });
  return shown.slice(0, MOST_FORMULAS);
}

/** The report's part on the equations: their formulas, the definitions that those need, and what is left out. */
export function equationSections({ outcome: { declaration, builder } }: FitResult): Section[] {
  const wanted = equationsToShow(declaration.equations);
  const written = writtenFormulas(writtenOn(builder), declaration.equations, wanted);
  const shown = wanted.map((equation) => ({
    equation,
    slices: written.equations.has(equation) ? [] : slicesOf(equation.tensor.value),
  }));
  const terms = shown.flatMap(({ slices }) => slices.slice(0, MOST_SLICES).flatMap((slice) => slice.terms));
  const vectors = terms.flatMap((term) => term.vectors);
  // A vector with no name is written out, so its entries are printed too.
  const entriesWrittenOut = vectors.flatMap((vector) => (declaration.names.of(vector) ? [] : vector.entries));
  const roots = [...terms.map(({ scale }) => scale), ...entriesWrittenOut];
  const vocabulary = withShorthands(declaration.names, roots);
  const writer = new FormulaWriter(vocabulary);

  const formulas = shown.flatMap(({ equation, slices }) => {
    const asWritten = written.equations.get(equation);
    if (asWritten) return [asWritten];
    const lines = slices.slice(0, MOST_SLICES).map((slice) => writer.equation(equation, slice));
    if (slices.length > MOST_SLICES)
      lines.push(LATEX.text(`and ${slices.length - MOST_SLICES} more entries of ${equation.name}`));
    return lines;
  });
  const parts = namedPartsOf(roots, vectors, vocabulary.names).filter(({ name }) => !written.defined.has(name.name));
  // These are written before the designs are listed, since one may be the first to use a design.
  const partDefinitions = parts.slice(0, MOST_FORMULAS).map((part) => writer.definition(part));
  const nodes = postOrder(wanted.flatMap(({ tensor }) => tensor.value.form.core));
  const definitions = [
    ...nodes.filter((node) => isCall(node, "random")).map((effect) => writer.randomEffect(effect)),
    ...written.definitions.slice(0, MOST_WRITTEN_DEFINITIONS),
    ...writer.designDefinitions(),
    ...partDefinitions,
  ];

  const omittedEquations = declaration.equations.length - shown.length + Math.max(0, formulas.length - MOST_FORMULAS);
  const omitted: string[] = [];
  if (omittedEquations > 0) omitted.push(`${omittedEquations} more equations`);
  const omittedDefinitions =
    Math.max(0, parts.length - MOST_FORMULAS) + Math.max(0, written.definitions.length - MOST_WRITTEN_DEFINITIONS);
  if (omittedDefinitions > 0) omitted.push(`${omittedDefinitions} more definitions`);
  if (written.derived.length > MOST_DERIVED)
    omitted.push(`${written.derived.length - MOST_DERIVED} more derived values`);

  const lead =
    "These are for one row, with numbers to six digits. Each equation sums to zero over the rows, and so does the gradient of each objective.";
  const ofVectors =
    written.equations.size > 0 ? " Arithmetic on vectors is entry by entry, unless it has a transpose." : "";
  const ofOtherRows = MEANINGS.flatMap(([op, meaning]) =>
    nodes.some((node) => isCall(node, op)) ? ` ${meaning}` : [],
  );
  const sections: Section[] = [
    { lines: [lead + ofVectors + ofOtherRows.join("")], formulas: formulas.slice(0, MOST_FORMULAS) },
  ];
  if (written.firstFits.length > 0)
    sections.push({ lines: ["Before those are solved:"], formulas: [...written.firstFits] });
  if (definitions.length > 0) sections.push({ lines: ["where"], formulas: definitions });
  if (written.derived.length > 0)
    sections.push({ lines: ["The derived values are"], formulas: written.derived.slice(0, MOST_DERIVED) });
  if (omitted.length > 0) sections.push({ lines: [`Left out: ${omitted.join(" and ")}.`] });
  return sections;
}
