// A fitted model's equations, and the named values that they use, in LaTeX.
import { memo } from "../base/arrays.ts";
import type { Section } from "../base/markup.ts";
import type { Equation } from "../model/declaration.ts";
import type { FitResult } from "../result/fit-result.ts";
import type { Names } from "../tensor/names.ts";
import { isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { type Notation, printTree, type Tree } from "../tensor/print.ts";
import { dense } from "../tensor/value.ts";
import { LATEX } from "../verify/latex.ts";
import { Simplifier } from "../verify/simplify.ts";
import { slicesOf, treeOf } from "../verify/slices.ts";

const [MOST_FORMULAS, MOST_SLICES, MOST_ALIKE] = [40, 4, 2];
/** A part with no name gets one if it has this many symbols, or that many and is used twice. */
const [LONG, LONG_IF_SHARED] = [18, 9];
const PART = "\0u";

/** The model's names, and more for long parts, so that every formula fits a line. */
function withShorthand(own: Names, roots: readonly Scalar[]): Names {
  const [names, nodes, uses, sizes] = [
    own.copy(),
    postOrder(roots),
    new Map<Scalar, number>(),
    new Map<Scalar, number>(),
  ];
  for (const node of nodes) for (const arg of node.args) uses.set(arg, (uses.get(arg) ?? 0) + 1);
  let count = 0;
  for (const node of nodes) {
    const size =
      node.kind === "linear" && names.of(node.vector)
        ? 4
        : node.args.reduce<number>((total, arg) => total + (sizes.get(arg) ?? 1), 1);
    const isLong = size >= ((uses.get(node) ?? 0) > 1 ? LONG_IF_SHARED : LONG) && uses.has(node);
    if (isLong && !names.of(node)) names.add(PART, dense([{ labels: [String(++count)] }], [node]));
    if (!names.of(node)) sizes.set(node, size);
  }
  return names;
}

/** The first few of each run of equations whose names differ only within brackets, as those of each dose do. */
function sampleOf(equations: readonly Equation[]): Equation[] {
  const alike = new Map<string, Equation[]>();
  return equations
    .filter((equation) => memo(alike, equation.name.replace(/\(.*\)/, "()"), () => []).push(equation) <= MOST_ALIKE)
    .slice(0, MOST_FORMULAS);
}

export function equationSections({ outcome: { declaration } }: FitResult): Section[] {
  const shown = sampleOf(declaration.equations).map((equation) => ({
    ...equation,
    slices: slicesOf(equation.tensor.value),
  }));
  const terms = shown.flatMap(({ slices }) => slices.slice(0, MOST_SLICES).flatMap((slice) => slice.terms));
  const unnamed = terms.flatMap(({ vectors }) =>
    vectors.flatMap((vector) => (declaration.names.of(vector) ? [] : vector.entries)),
  );
  const roots = [...terms.map(({ scale }) => scale), ...unnamed];
  const names = withShorthand(declaration.names, roots);
  // A design that has no name gets a symbol, since its formula would fill each line.
  const designs: string[] = [];
  const symbolOf = (design: string): string =>
    `\\mathbf{x}_{${designs.includes(design) ? designs.indexOf(design) + 1 : designs.push(design)}}`;
  const notation: Notation = {
    ...LATEX,
    number: (value) => LATEX.number(Number(value.toPrecision(6))),
    name(name) {
      if (name.name === PART) return `\\mathsf{u}_{${name.labels?.[0]}}`;
      const isDesign = name.verbatim && name.name.startsWith("design(");
      return isDesign ? LATEX.name({ ...name, name: "x" }).replace("x", `{${symbolOf(name.name)}}`) : LATEX.name(name);
    },
  };
  // A depth that is finite cuts long lists short.
  const write = (tree: Tree, define = false): string => printTree(tree, names, { notation, depth: 100 }, define);
  // The guards against 0 times infinity change no value that is finite.
  const simplifier = new Simplifier(names, () => false);
  const formulas = shown.flatMap(({ name, goal, slices }) => [
    ...slices.slice(0, MOST_SLICES).map((slice) => {
      const left = goal
        ? `${LATEX.text(goal.sign > 0 ? "maximize" : "minimize")} \\quad`
        : `${LATEX.name({ name, labels: slice.indices[0] })} =`;
      const [{ scale, vectors }] = slice.terms;
      const isItself = vectors.length === 0 && isNode(scale) && !!names.of(scale) && scale.kind === "call";
      return `${left} ${isItself ? write(scale) : write(treeOf(slice, simplifier))}`;
    }),
    ...(slices.length > MOST_SLICES ? [LATEX.text(`and ${slices.length - MOST_SLICES} more entries of ${name}`)] : []),
  ]);
  const below = (node: Node): readonly Scalar[] => (node.kind === "linear" && names.of(node.vector) ? [] : node.args);
  const nodes = postOrder(roots, () => true, below);
  const vectors = new Set([
    ...terms.flatMap((term) => term.vectors),
    ...nodes.flatMap((node) => (node.kind === "linear" ? node.vector : [])),
  ]);
  const parts = [...vectors, ...nodes.filter((node) => node.kind !== "parameter")].flatMap((part) => {
    const name = names.of(part);
    return name && !name.verbatim && !name.rest ? [{ name, part }] : [];
  });
  const defined = parts
    .slice(0, MOST_FORMULAS)
    .map(({ name, part }) => `${notation.name(name)} = ${write(part, true)}`);
  defined.unshift(...designs.map((design) => `${symbolOf(design)} = ${LATEX.text(design)}`));
  const left = [
    [declaration.equations.length - shown.length + Math.max(0, formulas.length - MOST_FORMULAS), "equations"],
    [parts.length - MOST_FORMULAS, "definitions"],
  ].filter(([count]) => Number(count) > 0);
  const lead =
    "These are for one row, with numbers to six digits. Each equation sums to zero over the rows, and so does the gradient of each objective.";
  return [
    { lines: [lead], formulas: formulas.slice(0, MOST_FORMULAS) },
    ...(defined.length > 0 ? [{ lines: ["where"], formulas: defined }] : []),
    ...(left.length > 0
      ? [{ lines: [`Left out: ${left.map(([count, what]) => `${count} more ${what}`).join(" and ")}.`] }]
      : []),
  ];
}
