// A Gram matrix squares the condition number of its columns, so with a calendar year and its square it loses most of a
// standard error's digits. The same model is then solved in other coordinates, where each such column is replaced by
// its residual on the earlier ones, and the answer is carried back.
import { range } from "../base/arrays.ts";
import { identity, invertLower, type Matrix, multiply, transpose } from "../base/matrix.ts";
import { type Equation, expressionsOf, scoreTerms } from "../model/declaration.ts";
import type { Problem } from "../problem/problem.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import {
  linearNode,
  type Node,
  type ParameterNode,
  postOrder,
  type Scalar,
  usesParameters,
  vectorOf,
} from "../tensor/node.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { dotMixings, type Mixing, type MixingRules, type RowMixing, rowMixings, sumMixing } from "./collinear.ts";
import { asWritten, Coordinates, type SolverProblem } from "./coordinates.ts";
import type { Layout } from "./layout.ts";
import { joined, type Part } from "./partition.ts";
import { ownerAmong } from "./subsystem.ts";

/** A bound on the written-out predictors that are mixed, one after another. Real models have a few. */
const MOST_SUMS = 50;

/** The term with the mixing applied to its entries among `at`. */
function mixTerm({ scale, vector, at: own }: Term, { at, matrix }: Mixing): Term {
  const all = [...new Set([...at, ...own])];
  const given = all.map((index) => sum(own.map((place, k) => (place === index ? (vector?.entries[k] ?? 1) : 0))));
  const entries = given.map((entry, j) =>
    j < at.length ? sum(Array.from(matrix[j], (c, k) => mul(c, given[k]))) : entry,
  );
  const kept = range(all.length).filter((k) => entries[k] !== 0);
  return { scale, vector: vectorOf(kept.map((k) => entries[k])), at: kept.map((k) => all[k]) };
}

function touches({ at }: Pick<Term, "at">, mixing: Mixing): boolean {
  return at.some((index) => mixing.at.includes(index));
}

/** The equations in new parameters. With `opened`, a dot product is written out, so that it cancels within each row. */
function mixParameters(
  equations: readonly Equation[],
  parameters: readonly ParameterNode[],
  mixing: Mixing,
  opened: boolean,
): Equation[] {
  const product = ({ vector, at }: Term): Scalar =>
    opened || !vector
      ? sum(at.map((index, k) => mul(vector?.entries[k] ?? 1, parameters[index])))
      : linearNode(
          vector,
          at.map((index) => parameters[index]),
        );
  const done = new WeakMap<Node, Scalar>();
  for (const node of postOrder(expressionsOf(equations), usesParameters)) {
    if (node.kind === "parameter" && mixing.at.includes(node.index)) {
      const { vector, at } = mixTerm({ scale: 1, at: [node.index] }, mixing);
      done.set(node, sum(at.map((index, k) => mul(vector?.entries[k] ?? 1, parameters[index]))));
    } else if (node.kind === "linear") {
      const term = { scale: 1, vector: node.vector, at: node.parameters.map(({ index }) => index) };
      if (touches(term, mixing)) done.set(node, product(mixTerm(term, mixing)));
    }
  }
  return equations.map((equation) => {
    const objective = equation.objective && { ...equation.objective, value: rewrite(equation.objective.value, done) };
    const terms = objective
      ? scoreTerms(objective, equation.rows)
      : equation.terms.map((term) => ({ ...term, scale: rewrite(term.scale, done) }));
    return { ...equation, objective, terms };
  });
}

function mixRows(equations: readonly Equation[], mixing: RowMixing): Equation[] {
  return equations.map((equation) => {
    const terms = equation.terms.flatMap((term) =>
      term === mixing.members[0] ? mixing.whole : mixing.members.includes(term) ? [] : term,
    );
    return { ...equation, terms: terms.map((term) => (touches(term, mixing) ? mixTerm(term, mixing) : term)) };
  });
}

/** The product of the mixings, each placed in an identity matrix and applied after the one before, and its inverse. */
function composed(mixings: readonly Mixing[], size: number): { product: Matrix; inverse: Matrix } {
  let product = identity(size);
  let inverse = identity(size);
  for (const { at, matrix } of mixings) {
    const placed = (small: readonly Float64Array[]): Matrix => {
      const full = identity(size);
      for (const [j, row] of at.entries()) for (const [k, column] of at.entries()) full[row][column] = small[j][k];
      return full;
    };
    product = multiply(placed(matrix), product);
    // `multiply` is quick if its left side is sparse.
    inverse = transpose(multiply(transpose(placed(invertLower([...matrix]))), transpose(inverse)));
  }
  return { product, inverse };
}

/**
 * The problem in well-conditioned coordinates. The parameters and equations of `setAside` are kept out of all others, so
 * holding or dropping them means the same in both coordinates.
 */
export function precondition(problem: Problem<"user">, layout: Layout, setAside: Part = joined([])): SolverProblem {
  const { stack, sample } = problem;
  const rulesFor = (kind: keyof Part): MixingRules => ({
    probe: sample.probe,
    partOf: ownerAmong(layout.parts, kind),
    last: new Set(setAside[kind]),
  });
  const parameterRules = rulesFor("parameters");
  const ofEquations: Mixing[] = [];
  const ofParameters: Mixing[] = [];
  let { equations } = stack;
  /** An objective's equations are its gradient, so they mix as its parameters do, if it has all of them or none. */
  const apply = (mixing: Mixing, opened: boolean): boolean => {
    const affected = equations.filter(({ objective }) => objective && touches({ at: objective.over }, mixing));
    const rows = affected.map((equation) =>
      mixing.at.map((index) => equation.rows[equation.objective?.over.indexOf(index) ?? -1]),
    );
    if (rows.some((at) => at.some((row) => row === undefined))) return false;
    equations = mixParameters(equations, stack.parameters, mixing, opened);
    ofParameters.push(mixing);
    ofEquations.push(...rows.map((at) => ({ ...mixing, at })));
    return true;
  };
  for (const mixing of rowMixings(equations, rulesFor("rows"))) {
    equations = mixRows(equations, mixing);
    ofEquations.push(mixing);
  }
  for (const mixing of dotMixings(equations, parameterRules)) apply(mixing, false);
  for (let k = 0; k < MOST_SUMS; k++) {
    const mixing = sumMixing(equations, parameterRules);
    if (!mixing || !apply(mixing, true)) break;
  }
  if (ofEquations.length + ofParameters.length === 0) return asWritten(problem);
  // A mixing W turns the data x into W x, so x'theta stays the same if the user's theta is W' times the solver's.
  const columns = composed(ofParameters, stack.parameters.length);
  const rows = composed(ofEquations, layout.whole.size);
  const coordinates = new Coordinates(
    { toUser: transpose(columns.product), toSolver: transpose(columns.inverse) },
    { toUser: rows.inverse, toSolver: rows.product },
  );
  return { space: "solver", stack: { ...stack, equations }, sample, coordinates };
}
