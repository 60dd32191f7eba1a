// Traces a NaN or an infinity in a sum back to its equation, sub-expression and row.

import { locate, SolveError } from "../base/errors.ts";
import { brief, count, list } from "../base/words.ts";
import type { Problem, Space } from "../problem/problem.ts";
import { scan, type Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { gate } from "../tensor/arithmetic.ts";
import { gradient, type Term } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import type { Names } from "../tensor/names.ts";
import { columnsIn, isCall, isNode, parametersIn, type Scalar, spansIn } from "../tensor/node.ts";
import { isMeanOrCount } from "../tensor/own.ts";
import { print, printTree } from "../tensor/print.ts";
import { separate } from "../tensor/separate.ts";

/** Whether x is where(condition, value, NaN) and the condition fails. That is how a function states its domain. */
function isOutsideDomain(x: Scalar, value: (x: Scalar) => number): boolean {
  return isCall(x, "where") && Number.isNaN(x.args[2]) && value(x.args[0]) === 0;
}

/** The innermost part of x that is not finite although all that it is computed from is. */
export function culpritOf(x: Scalar, value: (x: Scalar) => number): Scalar {
  let part = x;
  while (isNode(part) && !isOutsideDomain(part, value)) {
    const causes = isCall(part, "where") ? [part.args[0], part.args[value(part.args[0]) === 0 ? 2 : 1]] : part.args;
    const cause = causes.find((arg) => Number.isNaN(value(arg))) ?? causes.find((arg) => !Number.isFinite(value(arg)));
    if (cause === undefined) break;
    part = cause;
  }
  return part;
}

/** "log(x) is NaN, where x = -2". */
export function describeCulprit(culprit: Scalar, value: (x: Scalar) => number, names: Names): string {
  const show = (x: Scalar): string => printTree(x, names, { depth: 4 });
  if (isNode(culprit) && culprit.kind === "column") {
    return `${print(culprit, names)} is ${Number.isNaN(value(culprit)) ? "missing" : value(culprit)}`;
  }
  if (isCall(culprit, "marginal") || isCall(culprit, "posterior"))
    return "the integral over the random effects has not settled, as when they are very large or many, or the likelihood has a step or several peaks in them";
  if (isCall(culprit, "expected"))
    return `${print(culprit, names)} cannot be found by quadrature, as when it has a step or a kink in a random effect`;
  const condition = isNode(culprit) && isOutsideDomain(culprit, value) ? culprit.args[0] : undefined;
  const numberColumns = (x: Scalar): Scalar[] => columnsIn([x]).filter(({ labels }) => !labels);
  const args = isNode(culprit) ? culprit.args.filter(isNode) : [];
  const inputs = (condition === undefined ? args : numberColumns(condition)).slice(0, 3);
  const given = inputs.length > 0 ? `, where ${list(inputs.map((x) => `${show(x)} = ${brief(value(x))}`))}` : "";
  if (condition !== undefined) return `a value is NaN because it needs ${show(condition)}${given}`;
  return `${print(culprit, names)} is ${value(culprit)}${given}`;
}

/** Where the first of the parts fails to be finite, if any does: the sub-expression, and a description with the row. */
export function* explainRows(
  parts: readonly Scalar[],
  theta: Float64Array,
  problem: Problem<Space>,
): Work<{ culprit: Scalar; text: string } | undefined> {
  // One bad row spoils a sum for all the rows that read it, so what is summed is looked at first.
  const summands = spansIn(parts).flatMap((span) =>
    isMeanOrCount(span) ? separate(span.args[0]).map(({ other }) => other) : span.args[0],
  );
  const within = summands.length > 0 ? yield* explainRows(summands, theta, problem) : undefined;
  if (within) return within;
  const { table } = problem.sample;
  const { names } = problem.stack;
  const sums = spansIn(parts);
  let first: { row: number; part: Scalar; cells: number[] } | undefined;
  let rows = 0;
  const inputs: Scalar[] = [...columnsIn(parts), ...sums];
  yield* scan([...parts, ...inputs], theta, (outputs, start, n) => {
    for (let i = 0; i < n; i++) {
      const bad = parts.findIndex((_, k) => !Number.isFinite(outputs[k][i]));
      if (bad < 0) continue;
      rows++;
      first ??= { row: start + i, part: parts[bad], cells: inputs.map((_, k) => outputs[parts.length + k][i]) };
    }
  });
  if (!first) return undefined;
  const { row, part, cells } = first;
  const value = evaluator([part])(
    theta,
    (column) => cells[inputs.indexOf(column)],
    new Map(sums.map((sum) => [sum, cells[inputs.indexOf(sum)]])),
  );
  const culprit = culpritOf(part, value);
  const others = rows > 1 ? ` and ${count(rows - 1, "other row")}` : "";
  return { culprit, text: `${describeCulprit(culprit, value, names)}, on ${table.place(row)} of the data${others}` };
}

function partsOf(terms: readonly Term[]): Scalar[] {
  return terms.flatMap(({ scale, vector }) => [scale, ...(vector?.entries.map((entry) => gate(scale, entry)) ?? [])]);
}

export function* explainNotFinite(
  problem: Problem<Space>,
  system: Subsystem,
  theta: Float64Array,
  when: "start" | "solution",
): Work<SolveError> {
  const own = new Set(system.part.parameters);
  for (const inDerivative of [false, true]) {
    for (const { terms, objective, title, location } of system.equations) {
      const parts = inDerivative
        ? partsOf(terms.flatMap(({ scale }) => gradient(scale)))
        : [...(objective ? [objective.value] : []), ...partsOf(terms)];
      const fault = yield* explainRows(parts, theta, problem);
      if (!fault) continue;
      const involved = parametersIn([fault.culprit]);
      const unsolved = when === "start" ? involved.filter(({ index }) => own.has(index)).map(({ name }) => name) : [];
      const remedy =
        unsolved.length > 0
          ? `That is at the starting values: give ${list(unsolved, 4)} a start at which it is defined.`
          : "Correct or drop those rows, or guard the term with where.";
      const message = `In ${inDerivative ? "the derivative of " : ""}${title}, ${fault.text}. ${remedy}`;
      return locate(
        new SolveError(
          "not-finite",
          message,
          involved.map(({ name }) => name),
        ),
        location,
      );
    }
  }
  const titles = list(system.equations.map(({ title }) => title));
  const message = `The sums of ${titles} overflow at the ${when}. Rescale the data, or give other starting values.`;
  return new SolveError("not-finite", message, system.names());
}
