// Derives all that `show` prints: the estimating function, the bread, the influence functions and the meat.
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import type { Prepared } from "../fit/prepare.ts";
import type { Declaration } from "../model/declaration.ts";
import { parametersIn } from "../tensor/node.ts";
import { printTree, type Tree } from "../tensor/print.ts";
import { type Block, EquationWriter, type Identity, mirrorsOf, symbolOf, type WrittenPiece } from "./bread.ts";
import { cutterFor, simplifierFor } from "./formulas.ts";
import { InfluenceWriter } from "./influence.ts";
import { LATEX } from "./latex.ts";
import { blocksOfMeat } from "./meat.ts";
import { notesOn } from "./notes.ts";
import { namedScores } from "./scores.ts";
import { Shorthands } from "./shorthands.ts";
import { type Stage, stagesBehind, stagesOf } from "./stages.ts";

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

/** What a row adds to an equation that has means over the rows in it: its own value, and its effect on the other rows. */
export interface ScoreFormulas {
  readonly equation: string;
  /** Shorthands that the scores are the first to use, for this equation and later ones. */
  readonly definitions: readonly Formula[];
  /** Each gives a name to the score, or to a part of it. */
  readonly formulas: readonly Formula[];
}

/** The influence function of a derived value, or of parameters that are solved together. */
export interface InfluenceFunction {
  readonly estimates: readonly string[];
  /** What it assumes, if it is that of GMM, or why it has no formula. */
  readonly note: string | null;
  /** The names that it is the first to use, such as those of the bread's means. */
  readonly definitions: readonly Formula[];
  readonly formulas: readonly Formula[];
}

/** The mean of the outer product of two equations. */
export interface MeatBlock {
  readonly equations: readonly [string, string];
  /** Shorthands that only the meat has, for this block and later ones. */
  readonly definitions: readonly Formula[];
  readonly formulas: readonly Formula[];
}

export interface Derived {
  readonly shorthands: readonly Formula[];
  readonly equations: readonly { readonly name: string; readonly formulas: readonly Formula[] }[];
  readonly blocks: readonly BreadBlock[];
  readonly scores: readonly ScoreFormulas[];
  readonly influence: readonly InfluenceFunction[];
  readonly meat: readonly MeatBlock[];
  readonly notes: readonly string[];
  /** The formulas of the meat that are definitions, and not claims. */
  readonly definedMeat: ReadonlySet<Formula>;
  /** Where each formula's LaTeX has its equals sign. Its left side may hold another, in a level. */
  readonly signs: ReadonlyMap<Formula, number>;
}

/** The stages that a reported estimate needs. A fit that only gives another its start is not among them. */
function stagesReported(declaration: Declaration, blocks: readonly Block[]): Stage[] | undefined {
  const { parameters, hidden, derived } = declaration;
  const inDerived = parametersIn(derived.map(({ value }) => value)).map(({ index }) => index);
  const reported = [...range(parameters.length).filter((k) => !hidden.has(k)), ...inDerived];
  try {
    const stages = stagesOf(declaration, blocks);
    return stages && stagesBehind(stages, reported);
  } catch (error) {
    // The bread is most wanted when the model cannot be solved.
    if (error instanceof ModelError) return undefined;
    throw error;
  }
}

/** `theta` is asked for only if the simplifier must try a form on the data. */
export function derive({ problem, declaration, builder, circumstances }: Prepared, theta: () => Float64Array): Derived {
  const simplifier = simplifierFor(problem, theta);
  const { names } = simplifier;
  const cutter = cutterFor(problem, simplifier);
  const shorthands = new Shorthands(names, (name) => builder.has(name) || problem.sample.table.has(name));
  const signs = new Map<Formula, number>();
  const write = ({ left, right }: Identity): Formula => {
    const latex = (tree: Tree): string => printTree(tree, names, { notation: LATEX });
    const text = (tree: Tree): string => printTree(tree, names, {});
    const formula = { text: `${text(left)} = ${text(right)}`, latex: `${latex(left)} = ${latex(right)}` };
    signs.set(formula, latex(left).length + 1);
    return formula;
  };
  const writeShort = ({ left, right }: Identity): Formula => write({ left, right: shorthands.shorten(right) });
  const define = (identities: readonly Identity[]): Formula[] =>
    shorthands
      .define(identities.map(({ right }) => right))
      .map(({ name, tree }) => write({ left: symbolOf(name), right: tree }));

  const writer = new EquationWriter(declaration, simplifier, cutter);
  const psi = declaration.equations.map((equation) => ({ equation, pieces: writer.psi(equation) }));
  const blocks = writer.blocks();
  const mirrors = mirrorsOf(blocks);
  const stated = (piece: WrittenPiece): Identity => ({ left: piece.left, right: mirrors.get(piece) ?? piece.right });
  const unmirrored = [...psi, ...blocks].flatMap(({ pieces }) => pieces).filter((piece) => !mirrors.has(piece));
  const common = define(unmirrored);
  const equations = psi.map(({ equation, pieces }) => ({ name: equation.name, formulas: pieces.map(writeShort) }));
  const bread = blocks.map(({ equation, parameter, pieces }) => ({
    equation: equation.name,
    parameter: parameter.name,
    formulas: pieces.map(stated).map(writeShort),
  }));

  const stages = stagesReported(declaration, blocks);
  const rows = new Set(stages?.flatMap((stage) => stage.rows));
  const inMeat = psi.filter(({ equation }) => !stages || equation.rows.some((row) => rows.has(row)));
  const scores = namedScores(inMeat, stages ?? [], { builder, declaration, simplifier, shorthands });
  const forScores = define(scores.map(({ tree, formula }) => ({ left: tree, right: formula })));
  const writtenScores = [...Map.groupBy(scores, ({ equation }) => equation.name)].map(([equation, own], k) => ({
    equation,
    definitions: k === 0 ? forScores : [],
    formulas: own.map(({ tree, formula }) => writeShort({ left: tree, right: formula })),
  }));

  const { groupId } = circumstances;
  const workshop = { builder, declaration, simplifier, cutter, shorthands, blocks, scores, groupId };
  const influences = new InfluenceWriter(workshop, stages ?? []);
  const derivedNames = new Set(declaration.derived.flatMap(({ whole }) => whole ?? []));
  const steps = stages
    ? [
        ...stages.map((stage) => influences.ofStage(stage)),
        ...[...derivedNames].map((name) => influences.ofDerived(name)),
      ]
    : [];
  const influence = steps.map(({ estimates, note, definitions, claims }) => ({
    estimates,
    note: note ?? null,
    definitions: definitions.map(write),
    formulas: claims.map(writeShort),
  }));

  const id = groupId === undefined ? undefined : builder.frame.raw(groupId);
  const products = blocksOfMeat(inMeat, workshop, id);
  const forMeat = define(products.flatMap(({ identities }) => identities));
  const meat = products.map(({ equations, identities }, k) => ({
    equations,
    definitions: k === 0 ? forMeat : [],
    formulas: identities.map(writeShort),
  }));
  const definedMeat = new Set(meat.flatMap(({ formulas }, k) => (products[k].isDefinition ? formulas : [])));
  const notes = declaration.equations.flatMap((equation) => notesOn(equation, scores));
  return {
    shorthands: common,
    equations,
    blocks: bread,
    scores: writtenScores,
    influence,
    meat,
    notes,
    definedMeat,
    signs,
  };
}
