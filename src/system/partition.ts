// The order in which to solve: match each equation to a parameter, then split the stack into its smallest parts such
// that each needs only earlier ones (Dulmage and Mendelsohn 1958; Tarjan 1972).

import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { list } from "../base/words.ts";
import type { Stack } from "../model/declaration.ts";
import { gradient } from "../tensor/derivative.ts";
import { parametersIn } from "../tensor/node.ts";

/** A part of the stack: some of its entries, by their rows in the bread, and the parameters that they settle. */
export interface Part {
  readonly rows: readonly number[];
  readonly parameters: readonly number[];
}

/** The parts in order, or else the parameters that outnumber the equations which have a derivative in them. */
export type Partition = { readonly parts: readonly Part[] } | { readonly undetermined: readonly number[] };

export function joined(parts: readonly Part[]): Part {
  return { rows: parts.flatMap(({ rows }) => rows), parameters: parts.flatMap(({ parameters }) => parameters) };
}

function rising(a: number, b: number): number {
  return a - b;
}

/** For each entry of the stack, the parameters that it has a derivative in. */
function dependencies({ equations }: Stack): (readonly number[])[] {
  const needs: (readonly number[])[] = equations.flatMap(({ rows }) => rows.map(() => []));
  for (const { terms, objective, rows } of equations) {
    for (const { scale, vector, at } of terms) {
      const found = [...new Set(gradient(scale).flatMap((term) => term.at))];
      for (const [k, row] of at.entries()) {
        if (vector?.entries[k] !== 0)
          needs[row] = needs[row].length === 0 ? found : [...new Set([...needs[row], ...found])];
      }
    }
    // An objective stays in one part, so that its value can guide the search.
    if (!objective) continue;
    const all = [...new Set([...objective.over, ...rows.flatMap((row) => needs[row])])];
    for (const row of rows) needs[row] = all;
  }
  return needs;
}

/** A largest matching, by augmenting paths: for each parameter, the entry that it is matched with, or -1. */
function match(needs: readonly (readonly number[])[], size: number): Int32Array {
  const owner = new Int32Array(size).fill(-1);
  const visited = new Int32Array(size).fill(-1);
  const place = (row: number, round: number): boolean => {
    const found =
      needs[row].find((k) => owner[k] < 0) ??
      needs[row].find((k) => {
        if (visited[k] === round) return false;
        visited[k] = round;
        return place(owner[k], round);
      });
    if (found !== undefined) owner[found] = row;
    return found !== undefined;
  };
  for (const row of range(needs.length)) place(row, row);
  return owner;
}

/** The parameters that some largest matching leaves out. */
function undeterminedOf(needs: readonly (readonly number[])[], owner: Int32Array): number[] {
  const found = new Set(range(owner.length).filter((k) => owner[k] < 0));
  for (const loose of found) {
    for (const [k, row] of owner.entries()) if (row >= 0 && !found.has(k) && needs[row].includes(loose)) found.add(k);
  }
  return [...found].sort(rising);
}

/** Tarjan's strongly connected components, each after those that it points to. */
function components(size: number, edges: (node: number) => readonly number[]): number[][] {
  const DONE = size + 1;
  const low = new Int32Array(size);
  const open: number[] = [];
  const found: number[][] = [];
  for (const root of range(size)) {
    const path: { node: number; next: number; depth: number }[] = [];
    const enter = (node: number): void => {
      low[node] = open.push(node);
      path.push({ node, next: 0, depth: open.length });
    };
    if (low[root] === 0) enter(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const target = edges(top.node)[top.next];
      if (target === undefined) {
        path.pop();
        if (low[top.node] < top.depth) continue;
        found.push(open.splice(top.depth - 1));
        for (const node of found[found.length - 1]) low[node] = DONE;
      } else if (low[target] === 0) enter(target);
      else {
        low[top.node] = Math.min(low[top.node], low[target]);
        top.next++;
      }
    }
  }
  return found;
}

/** The entries that some largest matching leaves out, and their parameters. They need no other equations. */
function overIdentified(needs: readonly (readonly number[])[], owner: Int32Array): Part {
  const matched = new Set(owner);
  const rows = new Set(range(needs.length).filter((row) => !matched.has(row)));
  const parameters = new Set<number>();
  for (const row of rows) {
    for (const k of needs[row]) {
      parameters.add(k);
      rows.add(owner[k]);
    }
  }
  return { rows: [...rows].sort(rising), parameters: [...parameters].sort(rising) };
}

export function partitionOf(stack: Stack): Partition {
  const needs = dependencies(stack);
  const owner = match(needs, stack.parameters.length);
  if (owner.includes(-1)) return { undetermined: undeterminedOf(needs, owner) };
  const weighted = overIdentified(needs, owner);
  if (weighted.rows.length > 0 && weighted.parameters.length === 0) {
    const names = stack.equations.flatMap(({ entryNames }) => entryNames);
    throw new ModelError(
      `There are more equations than parameters, but no parameter changes ${list(weighted.rows.map((row) => names[row]))}.`,
    );
  }
  const isWeighted = new Set(weighted.parameters);
  // A parameter waits for those in its equation and in its start. The over-identified ones all wait for each other.
  const earlier = Array.from(owner, (row, k) => {
    const start = stack.dependentStarts.get(k);
    const inEquation = isWeighted.has(k) ? weighted.parameters : needs[row];
    return start === undefined ? inEquation : [...parametersIn([start]).map(({ index }) => index), ...inEquation];
  });
  const parts = components(owner.length, (k) => earlier[k]).flatMap((component) => {
    const parameters = component.filter((k) => !isWeighted.has(k)).sort(rising);
    const square = parameters.length > 0 ? [{ rows: parameters.map((k) => owner[k]).sort(rising), parameters }] : [];
    return parameters.length < component.length ? [weighted, ...square] : square;
  });
  return { parts };
}
