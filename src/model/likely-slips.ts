// Warnings of expressions that are valid, but most likely not what was meant. They are found from how each value was made.
import { list } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import { sum } from "../tensor/arithmetic.ts";
import type { Axis } from "../tensor/axis.ts";
import { isDataVector } from "../tensor/form.ts";
import { isNode, usesData } from "../tensor/node.ts";
import { areShuffled, termOf } from "../tensor/pairing.ts";
import { isListed, type Made, type Recipe } from "../tensor/partial.ts";
import { call } from "../tensor/primitives.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries, isParameter, type Value } from "../tensor/value.ts";
import type { Declaration, Equation } from "./declaration.ts";
import { INTERCEPT } from "./derived-values.ts";

/** Whatever went into the results, each after its own operands. It keeps its own stack, since a long sum is a deep chain. */
function stepsOf(results: Iterable<Made>): Made[] {
  const ordered = new Set<Made>();
  const stack = [...results];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const waiting = ordered.has(top) ? [] : (top.recipe?.operands.filter((operand) => !ordered.has(operand)) ?? []);
    if (waiting.length > 0) stack.push(...waiting);
    else ordered.add(stack.pop() as Made);
  }
  return [...ordered].filter(({ recipe }) => recipe);
}

function isVector({ axes, form }: Value): boolean {
  return axes.length === 1 && form.sizes[0] > 1;
}

function labelsOf({ axes }: Value): string {
  return list(axes[0].labels);
}

function hasData({ form }: Value): boolean {
  return form.factors.some(Boolean) || form.core.some(usesData);
}

/** What has become of a product `X * b` of a vector of data and a vector of parameters, entry by entry. */
interface Product {
  readonly data: Value;
  /**
   * - `linear`: it has only been scaled and shifted, so its sum may yet be a linear predictor.
   * - `curved`: it has gone through a function, such as `sigmoid`.
   * - `compared`: it has met one outcome for all its entries, as only a linear predictor should.
   * - `masked`: that has then been combined with a vector of data.
   */
  readonly stage: "linear" | "curved" | "compared" | "masked";
}

function isSuspect(product: Product | undefined): boolean {
  return product?.stage === "compared" || product?.stage === "masked";
}

function newProduct({ op, operands }: Recipe): Product | undefined {
  const vectors = operands.map(({ value }) => value).filter(isVector);
  if (op !== "mul" || vectors.length < 2) return undefined;
  const data = vectors.find((value) => isDataVector(entries(value)));
  return data && vectors.some(isParameter) ? { data, stage: "linear" } : undefined;
}

/** The product after one more step. It is above suspicion once it is summed, or meets an outcome for each entry. */
function productAfter(recipe: Recipe, products: ReadonlyMap<Made, Product>): Product | undefined {
  const { op, operands } = recipe;
  const carried = operands.flatMap((operand) => products.get(operand) ?? []);
  const product = carried.find(isSuspect) ?? carried[0];
  if (!product) return op && newProduct(recipe);
  const others = operands.filter((operand) => !products.has(operand)).map(({ value }) => value);
  const meetsVector = others.some((value) => value.axes.length > 0 && hasData(value));
  const meetsScalar = others.some((value) => value.axes.length === 0 && hasData(value));
  if (isSuspect(product)) return meetsVector ? { ...product, stage: "masked" } : product;
  if (!op) return recipe.kind === "entrywise" || recipe.isPairing ? product : undefined;
  const isSum = op === "add" || op === "sub";
  const isScaling = op === "mul" || op === "div" || op === "where";
  if (isSum && meetsVector) return undefined;
  if (meetsScalar && (!isScaling || product.stage === "curved")) return { ...product, stage: "compared" };
  return isSum || isScaling ? product : { ...product, stage: "curved" };
}

/** Whether no row has two entries that are not 0. Then `D * (y - D * mu)` is the same as it is with `dot`. */
function isOneHot(vector: Value, frame: Frame): boolean {
  const nonzero = sum(entries(vector).map((x) => call("ne", x, 0)));
  return frame.probe.summarize([nonzero]).max[0] <= 1;
}

function forgottenDots(steps: readonly Made[], equations: readonly Equation[], frame: Frame): string[] {
  const products = new Map<Made, Product>();
  for (const step of steps) {
    const product = productAfter(step.recipe as Recipe, products);
    if (product) products.set(step, product);
  }
  return equations.flatMap(({ tensor, title }) => {
    const product = products.get(tensor);
    if (!product || !isSuspect(product) || (product.stage === "masked" && isOneHot(product.data, frame))) return [];
    return (
      `In ${title}, a vector of data (${list(product.data.axes[0].labels, 4)}) times a vector of parameters is taken entry by entry, ` +
      "so each entry is fitted as a regression of its own. For a linear predictor write dot(X, b), not X * b."
    );
  });
}

/** Whether the value is a list such as [1, 0], whose labels only repeat its numbers. */
function isOwnLabels(value: Value): boolean {
  return (
    isVector(value) &&
    !hasData(value) &&
    value.form.core.every((x, k) => !isNode(x) && String(x) === value.axes[0].labels[k])
  );
}

/** A warning if vectors pair by label, and whoever wrote them may well have meant their positions. */
function doubtfulLabels(vectors: readonly Made[]): string | undefined {
  const moved = vectors.find(({ recipe }) => recipe?.isPairing);
  if (!moved) return undefined;
  const asWritten = [(moved.recipe as Recipe).operands[0], ...vectors.filter((one) => one !== moved)];
  const own = entries(moved.value);
  const isSame = ({ value }: Made): boolean => entries(value).every((x, k) => x === own[k]);
  const meetsItself = asWritten.some(isListed) && asWritten.slice(1).some(isSame);
  if (!meetsItself && !asWritten.some(({ value }) => isOwnLabels(value))) return undefined;
  return (
    `A vector labelled ${labelsOf(asWritten[0].value)} meets one labelled ${labelsOf(moved.value)}, so they pair by label${meetsItself ? ", and each entry meets itself" : ""}. ` +
    "To pair by position, write one of them with concat: of plain numbers, or with labels of its own, as in concat(first = a, second = b)."
  );
}

/** A warning if a parameter's entry 1 goes with some level other than the one that is called 1. */
function doubtfulNumbers(vectors: readonly Value[], parameterAxes: ReadonlySet<Axis>): string | undefined {
  const numbered = vectors.find(({ axes: [axis] }) => axis.isNumbered && parameterAxes.has(axis));
  if (!numbered) return undefined;
  const levels = vectors.find(
    ({ axes: [axis] }) => !axis.isNumbered && areShuffled(axis.labels, numbered.axes[0].labels),
  );
  if (!levels) return undefined;
  return (
    `A parameter that is numbered ${labelsOf(numbered)} pairs by position with a vector labelled ${labelsOf(levels)}, so its numbers are not those labels. ` +
    "Declare it with that vector as its shape, as in param mu[D]."
  );
}

/** The factor that a design's column, such as site=b, is a level of. */
function factorOf(label: string): string | undefined {
  return /^([^=:]+)=[^:]*$/.exec(label)?.[1];
}

/** A warning if two designs' columns agree only in part, so that by position a column meets one that is plainly another. */
function clashingColumns(first: Axis, second: Axis): string | undefined {
  const isDesign = ({ labels }: Axis): boolean => labels.includes(INTERCEPT) || labels.some(factorOf);
  if (first === second || !isDesign(first) || !isDesign(second)) return undefined;
  const own = first.labels.map(termOf);
  const others = second.labels.map(termOf);
  const clash = own.findIndex(
    (term, k) =>
      term !== others[k] &&
      (others.includes(term) || (factorOf(term) !== undefined && factorOf(term) === factorOf(others[k]))),
  );
  if (clash < 0) return undefined;
  return (
    `Columns labelled ${list(first.labels)} meet others labelled ${list(second.labels)}. These are not the same, so they pair by position, ` +
    `and ${first.labels[clash]} meets ${second.labels[clash]}. Use one design for both, or take the entries that you mean with pick.`
  );
}

/** The axes that a step pairs: the inner ones of a `dot`, or for an operation entry by entry those of its first two arrays. */
function pairedAxes({ kind, op, operands }: Recipe): [Axis, Axis][] {
  const [a, b] = operands.map(({ value }) => value.axes).filter((axes) => axes.length > 0);
  if (!b) return [];
  if (kind === "dot") return [[a[a.length - 1], b[0]]];
  return op === undefined ? [] : a.map((axis, k) => [axis, b[k]]);
}

/** The warnings for a finished model. `values` are those that it has named. */
export function likelySlips(
  { equations, groups }: Pick<Declaration, "equations" | "groups">,
  values: Iterable<Tensor>,
  frame: Frame,
): string[] {
  const steps = stepsOf([...equations.map(({ tensor }) => tensor), ...values]);
  const parameterAxes = new Set(groups.flatMap(({ value }) => value.axes));
  const pairings = steps.flatMap(({ recipe }) => {
    const pairsEntries = recipe?.op !== undefined || recipe?.kind === "dot";
    const vectors = pairsEntries ? recipe.operands.filter(({ value }) => isVector(value)) : [];
    if (vectors.length < 2) return [];
    return (
      doubtfulLabels(vectors) ??
      doubtfulNumbers(
        vectors.map(({ value }) => value),
        parameterAxes,
      ) ??
      []
    );
  });
  const clashes = steps
    .flatMap(({ recipe }) => pairedAxes(recipe as Recipe))
    .flatMap(([first, second]) => clashingColumns(first, second) ?? []);
  return [...forgottenDots(steps, equations, frame), ...pairings, ...clashes];
}
