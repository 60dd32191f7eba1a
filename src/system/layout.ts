// All that solving needs and that does not depend on the rows: the parts, their schedule, and their plans. A refit whose
// declaration comes to the very same expressions takes the layout of the fit before it.
import { memo, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import type { Stack } from "../model/declaration.ts";
import type { Problem, Space, Weights } from "../problem/problem.ts";
import { absoluteOf } from "../runtime/sums.ts";
import { keyOf, type Leaves, withinLimit } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { partitionOf } from "./partition.ts";
import { pass } from "./pass.ts";
import { type Stage, scheduleOf } from "./schedule.ts";
import { Subsystem, type WeightedStack } from "./subsystem.ts";
import type { Linearization, Pass } from "./system.ts";

export interface SandwichSums extends Linearization {
  readonly independentMeat: Matrix;
  /** For each part, the rows that bear on it. */
  readonly rowCounts: Float64Array;
}

export interface Layout {
  readonly stack: WeightedStack;
  readonly parts: readonly Subsystem[];
  readonly stages: readonly Stage[];
  readonly whole: Subsystem;
  /** The whole system's equations, their derivative, and the sum of psi psi'. */
  readonly sandwich: Pass<SandwichSums>;
  /** The Jacobian within each part, with every term made positive. It is the scale of that Jacobian's rounding error. */
  readonly magnitudes: Pass<Matrix>;
}

function undetermined({ parameters }: Stack, indices: readonly number[]): SolveError {
  const names = indices.map((index) => parameters[index].name);
  const message =
    names.length === 1
      ? `${names[0]} is not identified: no equation changes with it. Check the equation that should settle it.`
      : `${list(names)} are not identified: fewer equations change with them than there are of them. Each needs an equation of its own.`;
  return new SolveError("not-identified", message, names);
}

function layOut(declared: Stack, weights: Weights): Layout {
  const { parameters, equations, dependentStarts } = declared;
  const partition = partitionOf(declared);
  if ("undetermined" in partition) throw undetermined(declared, partition.undetermined);
  const stack = { parameters, equations, weight: weights.total, sampling: weights.sampling, rowCount: 0 };
  const parts = partition.parts.map((part) => new Subsystem(stack, part));
  const rows = equations.flatMap((equation) => equation.rows);
  const whole = new Subsystem(stack, { rows, parameters: range(parameters.length) }, "as given");
  const sandwich = pass((sums) => {
    const readPoint = whole.describeLinearization(sums);
    const readMeat = whole.describeMeat(sums);
    const bearing = parts.map((system, k) => ({ scale: system.bearing(), at: [k] }));
    const readCounts = sums.vector(bearing, weights.frequency, parts.length);
    return (answer, theta) => ({
      ...readPoint(answer, theta),
      independentMeat: readMeat(answer),
      rowCounts: readCounts(answer).sums,
    });
  });
  const magnitudes = pass((sums) => {
    const withinParts = whole.derivative.filter(whole.isWithinOneOf(parts));
    const positive = withinParts.map((product) => absoluteOf(product, call("abs", product.weight)));
    return sums.matrix(positive, rows.length, parameters.length);
  });
  return { stack, parts, stages: scheduleOf(stack, parts, dependentStarts), whole, sandwich, magnitudes };
}

/** Equal expressions over the same leaves are one node, so ids say whether two stacks are the same. */
function signatureOf({ parameters, equations, dependentStarts }: Stack, { total, sampling }: Weights): string {
  const described = equations.map(({ title, location, rows, terms, objective }) => [
    [title, location?.line, location?.column, rows.length],
    objective && [keyOf(objective.value), objective.sign, objective.over],
    terms.map(({ scale, vector, at }) => [keyOf(scale), vector?.id, at]),
  ]);
  const ids = parameters.map(({ id }) => id);
  return JSON.stringify([ids, keyOf(total), keyOf(sampling), [...dependentStarts.keys()], described]);
}

const layouts = new WeakMap<Leaves, Map<string, Layout>>();

export function layoutOf({ stack, sample }: Problem<Space>): Layout {
  const { leaves } = stack;
  const known = layouts.get(leaves) ?? new Map<string, Layout>();
  layouts.set(leaves, known);
  const layout = memo(known, signatureOf(stack, sample.weights), () =>
    withinLimit(() => layOut(stack, sample.weights)),
  );
  if (known.size > 1) leaves.spent = true;
  layout.stack.rowCount = sample.rows.used;
  return layout;
}
