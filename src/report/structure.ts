// What any fit can show of itself: the pattern of its bread, and the units that move it most.
import { cell } from "@observablehq/plot";
import { eachInfluence } from "../fit/influence.ts";
import { coarsest } from "../problem/dependence.ts";
import { idIn } from "../problem/grouping.ts";
import type { FitResult } from "../result/fit-result.ts";
import { parametersIn } from "../tensor/node.ts";
import { COLOURS, type Figure, fitted, marginFor, rowAxis } from "./canvas.ts";
import { dots } from "./intervals.ts";

const MOST_BLOCKS = 30;
const MOST_UNITS = 10;

/** `has` says whether the block of an equation and a parameter, by their positions, is not zero. */
export function pattern(
  equations: readonly string[],
  parameters: readonly string[],
  has: (row: number, column: number) => boolean,
): Figure {
  const [rows, columns] = [equations.slice(0, MOST_BLOCKS), parameters.slice(0, MOST_BLOCKS)];
  const cells = rows.flatMap((_, y) => columns.map((_, x) => ({ x, y, isFull: has(y, x) })));
  const cut =
    Math.max(equations.length, parameters.length) > MOST_BLOCKS ? ` These are the first ${MOST_BLOCKS} of each.` : "";
  return {
    name: "bread",
    title: "The blocks of the bread",
    caption: `A dark cell marks an equation (row) that changes with a parameter (column).${cut}`,
    panels(width) {
      const { y, marginLeft = 0 } = rowAxis(rows, marginFor(rows, width));
      const [marginTop, side] = [marginFor(columns, 300), Math.min(26, (width - marginLeft - 4) / columns.length)];
      const x = {
        type: "band" as const,
        axis: "top" as const,
        label: null,
        tickSize: 0,
        tickRotate: -90,
        ticks: columns.map((_, k) => k).filter((k) => side >= 11 || k % 2 === 0),
        tickFormat: (k: number) => fitted(columns[k], marginTop - 8),
      };
      const marks = [false, true].map((isFull) =>
        cell(
          cells.filter((one) => one.isFull === isFull),
          { x: "x", y: "y", fill: isFull ? COLOURS[0] : "#eeeeee" },
        ),
      );
      const height = Math.round(marginTop + 4 + Math.max(side, 15) * rows.length);
      return [
        {
          height,
          marginLeft,
          marginTop,
          marginBottom: 4,
          marginRight: width - marginLeft - side * columns.length,
          x,
          y: { ...y, type: "band" },
          marks,
        },
      ];
    },
  };
}

export function breadOf({ outcome }: FitResult): Figure {
  const { equations, groups } = outcome.declaration;
  const used = equations
    .slice(0, MOST_BLOCKS)
    .map(({ terms }) => new Set(parametersIn(terms.map(({ scale }) => scale)).map(({ index }) => index)));
  const has = (row: number, column: number): boolean => groups[column].indices.some((index) => used[row].has(index));
  return pattern(
    equations.map(({ name }) => name),
    groups.map(({ name }) => name),
    has,
  );
}

/** The rows or clusters whose removal would move some estimate by the most standard errors, to first order. */
export function influenceOf(result: FitResult): Figure[] {
  const { outcome, estimates } = result;
  const { dependence, table, n } = outcome.inference.problem.sample;
  const grouping = coarsest(dependence);
  const scales = Float64Array.from(estimates, ({ stdError }) => (stdError ? -1 / (n * stdError) : 0));
  const top: { unit: number; k: number; value: number }[] = [];
  let least = 0;
  eachInfluence(outcome, grouping, (influence, unit) => {
    let [k, most] = [-1, least];
    for (let j = 0; j < influence.length; j++) {
      const size = Math.abs(influence[j] * scales[j]);
      if (size > most) [k, most] = [j, size];
    }
    if (k < 0) return;
    top.push({ unit, k, value: influence[k] * scales[k] });
    top.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).splice(MOST_UNITS);
    if (top.length === MOST_UNITS) least = Math.abs(top[MOST_UNITS - 1].value);
  });
  const nameOf = (unit: number): string =>
    grouping ? `${grouping.name} ${idIn(table, grouping.name, grouping.ids.indexOf(unit))}` : table.place(unit);
  const points = top.map(({ unit, k, value }) => ({ row: `${nameOf(unit)}: ${estimates[k].name}`, series: "", value }));
  const title = `The most influential ${grouping ? "clusters" : "rows"}`;
  const remark = "Each is shown with the estimate that leaving it out would move most, to first order.";
  return dots({ kind: "dots", name: "influence", title, label: "change in standard errors", points }, remark);
}
