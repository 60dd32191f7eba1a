// Random starts that follow the units of the data. An expression is walked from the top, and each part of it is given a
// goal: the terms of a sum should be of one size, and the argument of exp or of a density of a size near 1. What has no
// freedom of scale is settled first, and the parameters that have take what is left. So in A / (1 + exp((mid - x) / s)),
// mid becomes some row's x, s about the spread of x, and A about the outcome.
import { memo, range } from "../base/arrays.ts";
import type { Random } from "../base/random.ts";
import { splitSign } from "../tensor/arithmetic.ts";
import { summandsOf } from "../tensor/log-scale.ts";
import {
  type CallNode,
  isCall,
  isNode,
  type LinearNode,
  type Node,
  type ParameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  usesData,
  usesParameters,
  vectorOf,
} from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import type { Roles } from "./roles.ts";
import type { SampleValues } from "./sample-values.ts";

/** What a part of an expression should come to: about this size, or if there is a level, about that very value. */
interface Goal {
  readonly size: number;
  readonly level?: number;
}

const UNIT: Goal = { size: 1 };
/** The standard deviations, in powers of ten, by which sizes are scattered. Each start takes one of them. */
const SCATTERS = [0.2, 0.5, 1];
/** The chance that a parameter of which nothing is known starts positive, as most are written to be. A divisor's is higher. */
const POSITIVE = 0.7;
const POSITIVE_DIVISOR = 0.85;
/** The chance that what is taken from a column starts among its values. For what is added to one, it is the rest. */
const AS_LOCATION = 0.8;
/** The chance that a start goes by spreads and not by sizes, which suits a column that is far from 0. */
const BY_SPREAD = 0.5;
/** Slopes in a linear predictor start at this share of the goal, enough to tell two components of a mixture apart. */
const SLOPES = 0.3;
/** The chance that the locations beside one column start in rising order. */
const IN_ORDER = 0.8;
/** With a turn for every two evenly spaced rows, an angle's standard deviation is this many radians for each row. */
const FASTEST_WAVE = 0.9;
/** The largest shape of a gamma or its kin that is drawn, as a power of ten. It is a spread of 5% of the mean. */
const MOST_SHAPE = 2.6;
/** Half of the starts make the width of a peak narrower than its column's spread, by up to this power of ten. */
const SHARPEST = 1.3;
/** A correlation starts at about this size, at which a matrix of them is mostly positive definite. */
const CORRELATION = 0.1;
/** Newton's method on a covariance's score runs off from above twice the root, so it starts below by up to this power of ten. */
const MOST_SHRINKING = 3;
/** Deeper parts of an expression get no goal, which bounds the recursion. */
const MOST_DEPTH = 100;
const KEEP_SIZE = ["abs", "known", "observed", "groupsum", "mean", "own", "marginal", "min", "max", "gate"];

/** What every draw for one part shares. */
export interface Sketch {
  /** Objectives, or the terms of equations. */
  readonly roots: readonly Scalar[];
  readonly areObjectives: boolean;
  readonly roles: Roles;
  readonly values: SampleValues;
  readonly rowCount: number;
}

/** Whether x is a column, perhaps as a log density holds it to its support. */
function isColumn(x: Scalar): boolean {
  if (isCall(x, "where") && Number.isNaN(x.args[2])) return isColumn(x.args[1]);
  return isNode(x) && x.kind === "column";
}

const parametersOfNodes = new WeakMap<Node, readonly ParameterNode[]>();

class Draw {
  readonly theta: Float64Array;
  readonly #open: Set<number>;
  readonly #sketch: Sketch;
  readonly #random: Random;
  #manner: { readonly scatter: number; readonly isBySpread: boolean };
  readonly #flexible = new Map<string, boolean>();
  readonly #sharpness: number;
  #depth = 0;

  constructor(sketch: Sketch, base: Float64Array, open: readonly number[], random: Random) {
    this.theta = base.slice();
    this.#open = new Set(open);
    this.#sketch = sketch;
    this.#random = random;
    const scatter = SCATTERS[Math.floor(random.uniform(0, SCATTERS.length))];
    this.#manner = { scatter, isBySpread: this.#chance(BY_SPREAD) };
    this.#sharpness = this.#chance(0.5) ? 1 : 10 ** random.uniform(0, SHARPEST);
    sketch.values.moveTo(this.theta);
  }

  #chance(probability: number): boolean {
    return this.#random.uniform() < probability;
  }

  #jitter(): number {
    return 10 ** (this.#manner.scatter * this.#random.normal());
  }

  #set(index: number, value: number): void {
    if (this.#open.delete(index)) this.theta[index] = Number.isFinite(value) ? value : this.#jitter();
  }

  #isOpen(x: Scalar): x is Node {
    if (!isNode(x) || !x.usesParameters) return false;
    const parameters = parametersOfNodes.get(x) ?? parametersIn([x]);
    parametersOfNodes.set(x, parameters);
    return parameters.some(({ index }) => this.#open.has(index));
  }

  /** Whether the open parameters can give x any size. */
  #isFlexible(x: Scalar): boolean {
    if (!this.#isOpen(x)) return false;
    if (x.kind !== "call") return true;
    return memo(this.#flexible, `${x.id} ${this.#open.size}`, () => {
      const [a, b] = x.args;
      if (x.op === "mul" || x.op === "div") return this.#isFlexible(a) || this.#isFlexible(b);
      if (x.op === "add" || x.op === "sub") return this.#isFlexible(a) && this.#isFlexible(b);
      if (x.op === "pow") return !isNode(b) && this.#isFlexible(a);
      if (x.op === "exp") return summandsOf(a).some((term) => this.#isShift(splitSign(term)[1]));
      return (x.op === "neg" || x.op === "sqrt" || KEEP_SIZE.includes(x.op)) && this.#isFlexible(a);
    });
  }

  /** Whether x can move every row by one amount. */
  #isShift(x: Scalar): boolean {
    return this.#isOpen(x) && (x.kind === "linear" || !x.usesData);
  }

  /** The finite values of x, once all its parameters are set. */
  #valuesOf(x: Scalar): Float64Array {
    if (this.#isOpen(x)) this.finish(parametersIn([x]).map(({ index }) => index));
    return this.#sketch.values.of(x).filter(Number.isFinite);
  }

  #inSomeRow(x: Scalar): number {
    const values = this.#valuesOf(x);
    return values[Math.floor(this.#random.uniform(0, values.length))];
  }

  #summaryOf(x: Scalar): { mean: number; spread: number; size: number } {
    const values = this.#valuesOf(x);
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const spread = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
    const isSpread = this.#manner.isBySpread && usesData(x) && spread > 0;
    return { mean, spread, size: (isSpread ? spread : Math.hypot(mean, spread)) || 1 };
  }

  #aimParameter({ index }: ParameterNode, { size, level }: Goal): void {
    const { positive, divisors } = this.#sketch.roles;
    const sign = this.#chance(divisors.has(index) ? POSITIVE_DIVISOR : POSITIVE) ? 1 : -1;
    const value = level || sign * size * this.#jitter();
    this.#set(index, positive.has(index) ? Math.abs(value) : value);
  }

  /** The intercept, or else every coefficient, takes the level. */
  #aimPredictor({ args, parameters }: LinearNode, { size, level }: Goal): void {
    const intercept = args.findIndex((entry) => !isNode(entry) && entry !== 0);
    const summaries = args.map((entry) => this.#summaryOf(entry));
    let rest = level ?? size * this.#random.normal();
    const total = summaries.reduce((sum, { mean }) => sum + mean, 0);
    for (const [k, { index }] of parameters.entries()) {
      if (k === intercept) continue;
      const { mean, spread } = summaries[k];
      const slope = (SLOPES * size * this.#random.normal()) / Math.sqrt(args.length) / (spread || 1);
      this.#set(index, intercept < 0 && level !== undefined ? level / total : slope);
      if (intercept >= 0) rest -= this.theta[index] * mean;
    }
    if (intercept >= 0) this.#set(parameters[intercept].index, rest / summaries[intercept].mean);
  }

  /** Of two operands, the position of the one to settle first: the one that cannot take any size, or else that with data. */
  #firstOf([a, b]: readonly Scalar[]): number {
    const rank = (x: Scalar): number =>
      !this.#isOpen(x) ? 0 : !this.#isFlexible(x) ? (usesData(x) ? 1 : 2) : this.#isShift(x) ? 4 : 3;
    return rank(b) < rank(a) ? 1 : 0;
  }

  #aimSum({ op, args }: CallNode, goal: Goal): void {
    const signs = [1, op === "sub" ? -1 : 1];
    const first = this.#firstOf(args);
    const second = 1 - first;
    const wasFlexible = this.#isFlexible(args[first]);
    this.aim(args[first], { size: goal.size });
    const { spread, size } = this.#summaryOf(args[first]);
    const isLocation =
      usesData(args[first]) && spread > 0 && this.#chance(op === "sub" || wasFlexible ? AS_LOCATION : 1 - AS_LOCATION);
    if (!isLocation && (goal.level === undefined || !wasFlexible)) {
      this.aim(args[second], { size });
      return;
    }
    const inSomeRow = this.#inSomeRow(args[first]);
    const level = signs[second] * ((goal.level ?? 0) - signs[first] * inSomeRow);
    // Just at a row's value, a quotient or a log of the difference would not be finite.
    const offset = SLOPES * Math.max(this.#manner.scatter, SCATTERS[0]) * spread * this.#random.normal();
    this.aim(args[second], { size, level: level + offset });
  }

  #aimProduct({ op, args }: CallNode, { size, level }: Goal): void {
    const first = this.#firstOf(args);
    this.aim(args[first], UNIT);
    const known = this.#summaryOf(args[first]);
    const typical =
      level === undefined ? known.size : (Math.sign(known.mean) || 1) * Math.hypot(known.mean, known.spread);
    const solve = (value: number): number =>
      op === "mul" ? value / typical : first === 1 ? value * typical : typical / value;
    const locations = this.#sketch.roles.locations.flat();
    const isWidth =
      op === "div" &&
      first === 0 &&
      isCall(args[0], "sub") &&
      parametersIn([args[0]]).some(({ index }) => locations.includes(index));
    this.aim(args[1 - first], {
      size: Math.abs(solve(isWidth ? size * this.#sharpness : size)),
      level: level === undefined ? level : solve(level),
    });
  }

  #aimPower([base, power]: readonly Scalar[], { size, level }: Goal): void {
    this.aim(power, UNIT);
    if (isNode(power)) this.aim(base, UNIT);
    else this.aim(base, { size: size ** (1 / power), level: level && level > 0 ? level ** (1 / power) : undefined });
  }

  /** A phase starts within a turn of 0, and the frequency anywhere from a turn in all to a turn for every two rows. */
  #aimWave(angle: Scalar): void {
    const fastest = FASTEST_WAVE * this.#sketch.rowCount;
    // Slow waves are the commoner, but fast ones have more basins among them.
    const size = this.#chance(0.5) ? fastest ** this.#random.uniform() : fastest * this.#random.uniform() ** 2;
    const { isBySpread, scatter } = this.#manner;
    this.#manner = { isBySpread: true, scatter: 0 };
    for (const term of summandsOf(angle))
      this.aim(term, usesData(term) ? { size } : { size: 1, level: this.#random.uniform(-Math.PI, Math.PI) });
    this.#manner = { isBySpread, scatter };
  }

  #aimCall(node: CallNode, goal: Goal): void {
    const { op, args } = node;
    const { size, level } = goal;
    if (op === "add" || op === "sub") this.#aimSum(node, goal);
    else if (op === "mul" || op === "div") this.#aimProduct(node, goal);
    else if (op === "pow") this.#aimPower(args, goal);
    else if (op === "sqrt") this.#aimPower([args[0], 0.5], goal);
    else if (op === "neg") this.aim(args[0], { size, level: level && -level });
    else if (op === "exp" && this.#isFlexible(node))
      this.aim(args[0], { size: 1, level: Math.log(Math.abs(level || size * this.#jitter())) });
    else if (op === "log") this.aim(args[0], { size: 1, level: Math.exp(level ?? Math.log(this.#jitter())) });
    else if (op === "sin" || op === "cos") this.#aimWave(args[0]);
    else if (op === "pbivnorm")
      for (const [k, arg] of args.entries()) this.aim(arg, k < 2 ? UNIT : { size: CORRELATION });
    else if (op === "where") for (const arg of [args[1], args[2], args[0]]) this.aim(arg, goal);
    else for (const arg of args) this.aim(arg, KEEP_SIZE.includes(op) ? goal : UNIT);
  }

  aim(x: Scalar, goal: Goal): void {
    if (!this.#isOpen(x) || this.#depth > MOST_DEPTH) return;
    const size = goal.size > 0 && Number.isFinite(goal.size) ? goal.size : 1;
    const sound = { size, level: Number.isFinite(goal.level) ? goal.level : undefined };
    this.#depth++;
    if (x.kind === "parameter") this.#aimParameter(x, sound);
    else if (x.kind === "linear") this.#aimPredictor(x, sound);
    else if (x.kind === "call") this.#aimCall(x, sound);
    this.#depth--;
  }

  /** In y^k exp(-r y) the mass lies where r y is near k. So a large shape is drawn with rates, or scales, that put it on some row. */
  #aimConcentrated(): void {
    const { roots, roles } = this.#sketch;
    const shape = 10 ** this.#random.uniform(0, MOST_SHAPE);
    for (const index of roles.shapes) this.#set(index, shape);
    for (const node of postOrder(roots, usesParameters)) {
      if (node.kind !== "call" || (node.op !== "mul" && node.op !== "div")) continue;
      const column = node.args.find(isColumn);
      const rate = node.args.find((arg) => isNode(arg) && arg.kind === "parameter");
      if (!column || !rate || !roles.positive.has(rate.index)) continue;
      const inSomeRow = Math.abs(this.#inSomeRow(column));
      this.#set(rate.index, node.op === "mul" ? shape / inSomeRow : inSomeRow / shape);
    }
  }

  /** Shares, shapes and what is added to a number have no units, wherever else they occur. */
  aimUnitless(): void {
    const { roots, roles } = this.#sketch;
    for (const set of roles.shares)
      for (const index of set) this.#set(index, this.#random.uniform(0.1, 0.9) / set.length);
    if (roles.shapes.size > 0 && this.#chance(0.5)) this.#aimConcentrated();
    for (const index of roles.shapes) this.#set(index, this.#jitter());
    for (const node of postOrder(roots, usesParameters)) {
      if (node.kind !== "call" || node.usesData) continue;
      const isBesideNumber = (node.op === "add" || node.op === "sub") && !node.args.every(isNode);
      if (isBesideNumber) for (const arg of node.args) if (isNode(arg) && arg.kind === "parameter") this.aim(arg, UNIT);
    }
  }

  /**
   * A matrix that is inverted is mostly a covariance. So its diagonal starts near the squares of the residuals that its
   * inverse multiplies, and the rest near 0.
   */
  aimMatrices(): void {
    const nodes = postOrder(this.#sketch.roots, usesParameters);
    const residuals = new Map<Scalar, Scalar>();
    for (const node of nodes) {
      if (!isCall(node, "mul")) continue;
      const entry = node.args.find((arg) => isCall(arg, "inverse"));
      const other = node.args.find((arg) => arg !== entry && usesData(arg));
      if (entry && other && !residuals.has(entry)) residuals.set(entry, other);
    }
    const matrices = [
      ...nodes.flatMap((node) => (isCall(node, "inverse") ? vectorOf(node.args.slice(1)) : [])),
      ...nodes.flatMap((node) => (isCall(node, "logdet") ? vectorOf(node.args) : [])),
    ];
    for (const { entries } of new Set(matrices)) {
      const n = Math.sqrt(entries.length);
      const share = this.#sketch.areObjectives ? 1 : 10 ** -this.#random.uniform(0, MOST_SHRINKING);
      const variances = range(n).map((i) => {
        const position = i * n + i;
        const residual = residuals.get(call("inverse", position, ...entries)) ?? 1;
        this.aim(residual, UNIT);
        const { mean, spread } = this.#summaryOf(residual);
        const level = share * (mean ** 2 + spread ** 2) * Math.sqrt(this.#jitter());
        this.aim(entries[position], { size: level, level });
        return this.#summaryOf(entries[position]).size;
      });
      for (const [k, entry] of entries.entries()) {
        const size = CORRELATION * Math.sqrt(variances[Math.floor(k / n)] * variances[k % n]);
        this.aim(entry, { size, level: size * this.#random.uniform(-1, 1) });
      }
    }
  }

  finish(indices: readonly number[]): void {
    for (const index of indices) this.#set(index, this.#jitter());
  }
}

/** `base`, with the `open` parameters drawn at random. */
export function drawStart(sketch: Sketch, base: Float64Array, open: readonly number[], random: Random): Float64Array {
  const draw = new Draw(sketch, base, open, random);
  draw.aimUnitless();
  draw.aimMatrices();
  // The terms of a log-likelihood are each near 1. Those with data tell the scales, and those with no log tell them best.
  const terms = sketch.areObjectives ? sketch.roots.flatMap((root) => summandsOf(root)) : sketch.roots;
  for (const term of [...terms.filter(usesData), ...terms]) draw.aim(term, UNIT);
  draw.finish(open);
  // Components that can change places are then mostly found in the order in which they were declared.
  for (const set of sketch.roles.locations) {
    const drawn = set.filter((index) => open.includes(index));
    const rising = drawn.map((index) => draw.theta[index]).sort((a, b) => a - b);
    if (random.uniform() < IN_ORDER) for (const [k, index] of drawn.entries()) draw.theta[index] = rising[k];
  }
  return draw.theta;
}
