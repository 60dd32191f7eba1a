// The stack in block-triangular order, as a derivation takes it. The solver's parts may be single entries. A stage has
// whole equations and whole parameters, except where some entries are weighted by GMM and others are not.
import { range } from "../base/arrays.ts";
import type { Declaration } from "../model/declaration.ts";
import { joined, type Part, partitionOf } from "../system/partition.ts";
import type { Block } from "./bread.ts";

export interface Stage extends Part {
  /** The earlier stages whose parameters its equations change with. */
  readonly needs: readonly Stage[];
}

function overlaps(a: readonly number[], b: readonly number[]): boolean {
  const members = new Set(a);
  return b.some((k) => members.has(k));
}

/** Joins the parts that `belongs` picks, in the place of the first. */
function joinWhere(parts: readonly Part[], belongs: (part: Part) => boolean): readonly Part[] {
  const members = parts.filter(belongs);
  if (members.length < 2) return parts;
  return parts.flatMap((part) => (part === members[0] ? joined(members) : members.includes(part) ? [] : part));
}

/** The stages in order, or undefined if the equations do not determine every parameter. */
export function stagesOf(declaration: Declaration, blocks: readonly Block[]): Stage[] | undefined {
  // A start may wait for another estimate, but an influence function does not.
  const partition = partitionOf({ ...declaration, dependentStarts: new Map() });
  if (!("parts" in partition)) return undefined;
  const weighted = partition.parts.filter(({ rows, parameters }) => rows.length > parameters.length);
  let parts: readonly Part[] = partition.parts.filter((part) => !weighted.includes(part));
  for (const { rows } of declaration.equations) parts = joinWhere(parts, (part) => overlaps(part.rows, rows));
  for (const { indices } of declaration.groups) parts = joinWhere(parts, (part) => overlaps(part.parameters, indices));

  const columnsOf = (part: Part): number[] =>
    blocks.flatMap(({ equation, parameter }) => (overlaps(equation.rows, part.rows) ? parameter.indices : []));
  const direct = parts
    .map(columnsOf)
    .map((columns) => range(parts.length).filter((k) => overlaps(parts[k].parameters, columns)));
  const reach = direct.map((_, k) => {
    const found = new Set([k]);
    for (const one of found) for (const next of direct[one]) found.add(next);
    return found;
  });

  const stages: Stage[] = weighted.map((part) => ({ ...part, needs: [] }));
  const placed = new Set<number>();
  const place = (k: number): void => {
    if (placed.has(k)) return;
    // Parts that need each other are one stage.
    const coupled = [...reach[k]].filter((other) => reach[other].has(k));
    for (const member of coupled) placed.add(member);
    for (const other of [...reach[k]].sort((a, b) => a - b)) if (!reach[other].has(k)) place(other);
    const part = joined(coupled.map((member) => parts[member]));
    const columns = columnsOf(part);
    stages.push({ ...part, needs: stages.filter(({ parameters }) => overlaps(parameters, columns)) });
  };
  for (const k of range(parts.length)) place(k);
  return stages;
}

/** The stages that these parameters are in, and those that they need in turn. */
export function stagesBehind(stages: readonly Stage[], parameters: readonly number[]): Stage[] {
  const found = new Set(stages.filter((stage) => overlaps(stage.parameters, parameters)));
  for (const stage of found) for (const earlier of stage.needs) found.add(earlier);
  return stages.filter((stage) => found.has(stage));
}
