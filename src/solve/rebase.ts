// A Gram matrix squares the condition number of its columns, so with a calendar year and its square it loses most of a
// standard error's digits. The same model is then solved in other coordinates, where each such column is replaced by
// its residual on the earlier ones, and the answer is carried back.
import { range } from "../base/arrays.ts";
import {
  congruence,
  identity,
  invertLower,
  type Matrix,
  multiply,
  rootDiagonal,
  times,
  transpose,
} from "../base/matrix.ts";
import { type Equation, scoreTerms } from "../model/declaration.ts";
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
import { type BlockOf, dotMixings, type Mixing, type RowMixing, rootsOf, rowMixings, sumMixing } from "./collinear.ts";
import type { Solution } from "./confirm.ts";
import type { Layout } from "./layout.ts";
import type { Problem } from "./problem.ts";

/** A matrix and its inverse. */
interface Change {
  forth: Matrix;
  back: Matrix;
}

/** The problem that is solved. Its parameters times `columns.forth` are the user's, and `rows.forth` times the user's equations are its. */
export interface Rebased {
  readonly problem: Problem;
  readonly basis?: { readonly rows: Change; readonly columns: Change };
}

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
  for (const node of postOrder(rootsOf(equations), usesParameters)) {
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
      term === mixing.parts[0] ? mixing.whole : mixing.parts.includes(term) ? [] : term,
    );
    return { ...equation, terms: terms.map((term) => (touches(term, mixing) ? mixTerm(term, mixing) : term)) };
  });
}

/** Applies a mixing, placed at the given rows and columns, after the change so far. */
function compose(change: Change, at: readonly number[], matrix: readonly Float64Array[]): void {
  const placed = (small: readonly Float64Array[]): Matrix => {
    const full = identity(change.forth.length);
    for (const [j, row] of at.entries()) for (const [k, column] of at.entries()) full[row][column] = small[j][k];
    return full;
  };
  change.forth = multiply(placed(matrix), change.forth);
  change.back = transpose(multiply(transpose(placed(invertLower([...matrix]))), transpose(change.back)));
}

export function rebase(problem: Problem, { blocks, whole }: Layout): Rebased {
  const {
    parameters,
    builder: {
      frame: { probe },
    },
  } = problem;
  const lookUp = (key: "rows" | "parameters"): BlockOf => {
    const owners = new Map(blocks.flatMap((system) => system.block[key].map((index) => [index, system])));
    return (index) => owners.get(index);
  };
  const [rowBlock, parameterBlock] = [lookUp("rows"), lookUp("parameters")];
  const made: { mixing: Mixing; isRows: boolean }[] = [];
  let { equations } = problem;
  /** An objective's equations are its gradient, so they mix as its parameters do, if it has all of them or none. */
  const apply = (mixing: Mixing, opened: boolean): boolean => {
    const affected = equations.filter(({ objective }) => objective && touches({ at: objective.over }, mixing));
    const rows = affected.map((equation) =>
      mixing.at.map((index) => equation.rows[equation.objective?.over.indexOf(index) ?? -1]),
    );
    if (rows.some((at) => at.some((row) => row === undefined))) return false;
    equations = mixParameters(equations, parameters, mixing, opened);
    made.push({ mixing, isRows: false }, ...rows.map((at) => ({ mixing: { ...mixing, at }, isRows: true })));
    return true;
  };
  for (const mixing of rowMixings(equations, rowBlock, probe)) {
    equations = mixRows(equations, mixing);
    made.push({ mixing, isRows: true });
  }
  for (const mixing of dotMixings(equations, parameterBlock, probe)) apply(mixing, false);
  for (let k = 0; k < MOST_SUMS; k++) {
    const mixing = sumMixing(equations, parameterBlock, probe);
    if (!mixing || !apply(mixing, true)) break;
  }
  if (made.length === 0) return { problem };
  const [rows, mixed] = [whole.size, parameters.length].map((size) => ({
    forth: identity(size),
    back: identity(size),
  }));
  for (const { mixing, isRows } of made) compose(isRows ? rows : mixed, mixing.at, mixing.matrix);
  const columns = { forth: transpose(mixed.forth), back: transpose(mixed.back) };
  const gmm = problem.gmm && { ...problem.gmm, anchor: times(columns.back, problem.gmm.anchor) };
  return {
    problem: { ...problem, equations, gmm, basis: { rows, columns }, start: times(columns.back, problem.start) },
    basis: { rows, columns },
  };
}

export function userParameters({ basis }: Rebased, theta: Float64Array): Float64Array {
  return basis ? times(basis.columns.forth, theta) : theta;
}

export function userSquares({ basis }: Rebased, squares: Matrix): Matrix {
  return basis ? congruence(basis.rows.back, squares) : squares;
}

/** A solution of the rebased problem, in the user's parameters and equations. */
export function userSolution(rebased: Rebased, solution: Solution): Solution {
  if (!rebased.basis) return solution;
  const { rows, columns } = rebased.basis;
  const carried = multiply(columns.forth, solution.inverse);
  return {
    surplus: solution.surplus,
    sums: times(rows.back, solution.sums),
    theta: userParameters(rebased, solution.theta),
    jacobian: multiply(multiply(rows.back, solution.jacobian), columns.back),
    inverse: multiply(carried, rows.forth),
    squares: userSquares(rebased, solution.squares),
    errors: rootDiagonal(carried, solution.squares),
  };
}
