// What one variable of a formula stands for: a factor, or one or more numeric columns.
import { range } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { count } from "../../base/words.ts";
import type { Scalar } from "../../tensor/node.ts";
import { call } from "../../tensor/primitives.ts";
import { entries } from "../../tensor/value.ts";
import { indicators } from "../frame.ts";
import { type LevelOrder, orderLevels } from "../levels.ts";
import { quantile, sampleOf } from "../sample.ts";
import { type Arguments, argumentsOf, type Call, itemsOf } from "./arguments.ts";
import { arithmetic, constant, ofData, type Scope, toClassify, within } from "./arithmetic.ts";
import { bSplines, type Knots, naturalSplines, orthogonalPolynomials } from "./bases.ts";
import { cut } from "./cut.ts";
import { deparse, formulaError, type Syntax } from "./syntax.ts";

export interface Variable {
  /** A factor has an entry for each level, of which a term may leave out the first. */
  readonly isFactor: boolean;
  readonly labels: readonly string[];
  readonly entries: readonly Scalar[];
  /** If it is a factor made straight from a column: that column, and its levels with the reference first. */
  readonly factor?: { readonly column: string; readonly levels: readonly string[] };
  /** What it is computed from, with no spline or polynomial around it. */
  readonly inputs: readonly Scalar[];
}

/** The largest degree, df or number of knots that a basis may be given. */
const MOST_BASIS = 200;
/** Splines are cubic by default, as in R. The size of their expressions grows with the square of the degree. */
const DEFAULT_SPLINE_DEGREE = 3;
const HIGHEST_SPLINE_DEGREE = 10;

function wholeNumber(tree: Syntax | undefined, least: number, scope: Scope): number | undefined {
  if (!tree) return undefined;
  const value = constant(tree, scope);
  if (Number.isInteger(value) && value >= least && value <= MOST_BASIS) return value;
  throw formulaError(tree.offset, `A whole number from ${least} to ${MOST_BASIS} is needed here.`);
}

function tooFewValues(tree: Syntax, found: number): DataError {
  return new DataError(
    `${deparse(tree)} has ${count(found, "distinct value")}, too few for this basis. Ask for a smaller one.`,
  );
}

function isCut(tree: Syntax): tree is Call & { readonly name: "cut" } {
  return tree.kind === "call" && tree.name === "cut";
}

function factor(tree: Syntax, order: LevelOrder, scope: Scope): Variable {
  const name = tree.kind === "name" ? tree.name : deparse(tree);
  const column = tree.kind === "name" ? scope.lookup(name).source?.name : undefined;
  const values = (): Scalar => (column === undefined ? toClassify(tree, scope) : scope.frame.raw(column));
  const { value, levels } = isCut(tree) ? cut(tree, scope) : scope.frame.factor(name, values());
  const ordered = orderLevels(name, levels, order);
  const labels = ordered.map(({ label }) => `${name}=${label}`);
  const entries = indicators({ value, levels: ordered });
  const ofColumn = column === undefined ? undefined : { column, levels: ordered.map(({ label }) => label) };
  return { isFactor: true, labels, entries, factor: ofColumn, inputs: entries };
}

function factorCall(tree: Call, scope: Scope): Variable {
  const { x, levels, ref } = argumentsOf(tree, ["x", "levels", "ref"]);
  const label = (item: Syntax): string | number => (item.kind === "text" ? item.value : constant(item, scope));
  return factor(x, { levels: levels && itemsOf(levels).map(label), reference: ref && label(ref) }, scope);
}

function polynomial(tree: Call, scope: Scope): Scalar[] {
  const args = argumentsOf(tree, ["x", "degree", "raw"]);
  const degree = wholeNumber(args.degree, 1, scope) ?? 1;
  const x = ofData(args.x, scope);
  if (args.raw && constant(args.raw, scope) !== 0) return range(degree).map((k) => call("pow", x, k + 1));
  const basis = orthogonalPolynomials(x, degree, scope.frame.probe);
  if (basis.length < degree) throw tooFewValues(args.x, basis.length + 1);
  return basis;
}

/**
 * The knots as they are given, or else at equally spaced quantiles, as in R. `leastDf` is the number of columns that
 * the basis has with no interior knot, and each such knot adds one.
 */
function knotsOf(tree: Call, args: Arguments, x: Scalar, leastDf: number, scope: Scope): Knots {
  const numbers = (list: Syntax): number[] => itemsOf(list).map((item) => constant(item, scope));
  const boundary = args["Boundary.knots"] && numbers(args["Boundary.knots"]);
  if (boundary && !(boundary.length === 2 && boundary[0] < boundary[1]))
    throw formulaError(tree.offset, "Boundary.knots takes c(low, high).");
  const sample = sampleOf(x, scope.frame.probe, boundary?.[0], boundary?.[1]);
  const low = boundary?.[0] ?? sample.values[0];
  const high = boundary?.[1] ?? sample.values[sample.values.length - 1];
  if (!(low < high)) throw tooFewValues(args.x, Math.min(1, sample.values.length));
  const isInside = (knot: number): boolean => low < knot && knot < high;

  if (args.knots && args.df) throw formulaError(tree.offset, `Give ${tree.name} either df or knots, not both.`);
  if (args.knots) {
    const inside = numbers(args.knots).sort((a, b) => a - b);
    if (inside.length <= MOST_BASIS && inside.every(isInside)) return { inside, low, high };
    throw formulaError(args.knots.offset, `Give at most ${MOST_BASIS} knots, strictly between ${low} and ${high}.`);
  }
  const df = wholeNumber(args.df, leastDf, scope) ?? leastDf;
  const wanted = df - leastDf;
  const quantiles = range(wanted).map((k) => quantile(sample, (k + 1) / (wanted + 1)));
  const inside = [...new Set(quantiles)].filter(isInside);
  if (inside.length < wanted) {
    scope.warn(
      `${deparse(tree)} has ${count(inside.length, "inner knot")}, not ${wanted}, because quantiles coincide.`,
    );
  }
  return { inside, low, high };
}

function spline(tree: Call, scope: Scope): Scalar[] {
  const natural = tree.name === "ns";
  const args = argumentsOf(tree, ["x", "df", "knots", ...(natural ? [] : ["degree"]), "Boundary.knots"]);
  const x = ofData(args.x, scope);
  if (natural) return naturalSplines(x, knotsOf(tree, args, x, 1, scope));
  const degree = wholeNumber(args.degree, 1, scope) ?? DEFAULT_SPLINE_DEGREE;
  if (degree > HIGHEST_SPLINE_DEGREE)
    throw formulaError(tree.offset, `A spline's degree is at most ${HIGHEST_SPLINE_DEGREE}.`);
  return bSplines(x, knotsOf(tree, args, x, degree, scope), degree);
}

/** A bare name: a column of the data, or a scalar or a vector that the model has named. */
function named(tree: Extract<Syntax, { kind: "name" }>, scope: Scope): Variable {
  const { name } = tree;
  const tensor = scope.lookup(name);
  if (tensor.source && scope.frame.isFactor(tensor.source.name)) return factor(tree, {}, scope);
  const { axes } = tensor.value;
  if (axes.length > 1) throw formulaError(tree.offset, `${name} has several axes, but a term is a scalar or a vector.`);
  const labels = axes[0]?.labels.map((label) => `${name}[${label}]`) ?? [name];
  return { isFactor: false, labels, entries: entries(tensor.value), inputs: entries(tensor.value) };
}

export function variableOf(tree: Syntax, scope: Scope): Variable {
  return within(tree, () => {
    if (tree.kind === "name") return named(tree, scope);
    if (tree.kind === "call" && /^(as\.)?factor$/.test(tree.name)) return factorCall(tree, scope);
    if (isCut(tree)) return factor(tree, {}, scope);
    const label = deparse(tree);
    if (tree.kind !== "call" || !/^(poly|ns|bs)$/.test(tree.name)) {
      const inputs = [arithmetic(tree, scope)];
      return { isFactor: false, labels: [label], entries: inputs, inputs };
    }
    const basis = tree.name === "poly" ? polynomial(tree, scope) : spline(tree, scope);
    const labels = basis.map((_, k) => label + (basis.length > 1 ? k + 1 : ""));
    const x = tree.args.find(({ name }) => name === "x") ?? tree.args.find(({ name }) => !name);
    return { isFactor: false, labels, entries: basis, inputs: x ? [arithmetic(x.value, scope)] : [] };
  });
}
