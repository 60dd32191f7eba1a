// All that solving needs and that does not depend on the rows: the blocks, their stages, and their plans. A refit whose
// declaration comes to the very same expressions takes the layout of the fit before it.

import { memo, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import { absoluteOf } from "../runtime/sums.ts";
import { keyOf, type Leaves, withinLimit } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { structureOf } from "./blocks.ts";
import type { Problem } from "./problem.ts";
import { type Stage, stagesOf } from "./stages.ts";
import { pass, type Stack, Subsystem } from "./subsystem.ts";
import type { Linearization, Pass } from "./system.ts";

export interface Layout {
  readonly stack: Stack;
  readonly blocks: readonly Subsystem[];
  readonly stages: readonly Stage[];
  readonly whole: Subsystem;
  /** The whole system's equations, their derivative, and the sum of psi psi'. */
  readonly sandwich: Pass<Linearization & { readonly squares: Matrix }>;
  /** The Jacobian's diagonal blocks with every term made positive, which is the scale of its rounding error. */
  readonly magnitudes: Pass<Matrix>;
}

function undetermined(stack: Stack, indices: readonly number[]): SolveError {
  const names = indices.map((index) => stack.parameters[index].name);
  const message =
    names.length === 1
      ? `${names[0]} is not identified: no equation changes with it. Check the equation that should settle it.`
      : `${list(names)} are not identified: fewer equations change with them than there are of them. Each needs an equation of its own.`;
  return new SolveError("not-identified", message, names);
}

function layOut({ parameters, equations, weight, sampling, followers }: Problem): Layout {
  const stack = { parameters, equations, weight, sampling, rowCount: 0 };
  const structure = structureOf({ ...stack, followers });
  if ("undetermined" in structure) throw undetermined(stack, structure.undetermined);
  const blocks = structure.blocks.map((block) => new Subsystem(stack, block));
  const [rows, all] = [equations.flatMap((equation) => equation.rows), range(parameters.length)];
  const whole = new Subsystem(stack, { rows, parameters: all }, false);
  const sandwich = pass((sums) => {
    const [readPoint, readSquares] = [whole.describeLinearization(sums), whole.describeMeat(sums)];
    return (answer, theta) => ({ ...readPoint(answer, theta), squares: readSquares(answer) });
  });
  const magnitudes = pass((sums) =>
    sums.matrix(
      whole.derivative
        .filter(whole.diagonalTest(blocks))
        .map((product) => absoluteOf(product, call("abs", product.weight))),
      rows.length,
      all.length,
    ),
  );
  return { stack, blocks, stages: stagesOf(stack, blocks, followers), whole, sandwich, magnitudes };
}

/** Equal expressions over the same leaves are one node, so ids say whether two stacks are the same. */
function signatureOf({ parameters, equations, weight, sampling, followers }: Problem): string {
  const parts = equations.map(({ title, location, rows, terms, objective }) => [
    [title, location?.line, location?.column, rows.length],
    objective && [keyOf(objective.value), objective.sign, objective.over],
    terms.map(({ scale, vector, at }) => [keyOf(scale), vector?.id, at]),
  ]);
  return JSON.stringify([parameters.map(({ id }) => id), keyOf(weight), keyOf(sampling), [...followers.keys()], parts]);
}

const layouts = new WeakMap<Leaves, Map<string, Layout>>();

export function layoutOf(problem: Problem): Layout {
  const { leaves } = problem.builder.frame;
  const known = layouts.get(leaves) ?? new Map<string, Layout>();
  layouts.set(leaves, known);
  const layout = memo(known, signatureOf(problem), () => withinLimit(() => layOut(problem)));
  if (known.size > 1) leaves.spent = true;
  layout.stack.rowCount = problem.rows.used;
  return layout;
}
