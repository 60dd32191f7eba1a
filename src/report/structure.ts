// What any fit can show of itself: the pattern of its bread, and the units that move it most.
import { cell } from "@observablehq/plot";
import { eachInfluence } from "../fit/influence.ts";
import { coarsest } from "../problem/dependence.ts";
import { type Grouping, idIn } from "../problem/grouping.ts";
import type { FitResult } from "../result/fit-result.ts";
import { parametersIn } from "../tensor/node.ts";
import { COLOURS, type Figure, marginFor, type Panel, rowAxis, truncated } from "./canvas.ts";
import { dotPlot } from "./intervals.ts";

/** The pattern shows this many equations and this many parameters at most, so that its labels stay legible. */
const MOST_BLOCKS = 30;
/** How many of the most influential rows or clusters are shown. */
const MOST_UNITS = 10;

// The pattern's lengths, in pixels.
const WIDEST_CELL = 26;
const LEAST_ROW_HEIGHT = 15;
/** Over cells narrower than this the labels would overlap, so only every other column has one. */
const NARROWEST_LABELLED_CELL = 11;
/** The columns' labels stand upright, and get the margin that rows' labels would have in a plot of this width. */
const WIDTH_FOR_COLUMN_LABELS = 300;
const PADDING = 4;
const EMPTY_CELL = "#eeeeee";

/** The bread's sparsity pattern. `isNonzero` takes the positions of an equation and of a parameter. */
export function sparsityPlot(
  equations: readonly string[],
  parameters: readonly string[],
  isNonzero: (row: number, column: number) => boolean,
): Figure {
  const rows = equations.slice(0, MOST_BLOCKS);
  const columns = parameters.slice(0, MOST_BLOCKS);
  const cells = rows.flatMap((_, y) => columns.map((_, x) => ({ x, y })));
  const emptyCells = cells.filter(({ x, y }) => !isNonzero(y, x));
  const fullCells = cells.filter(({ x, y }) => isNonzero(y, x));

  const panelAt = (width: number): Panel => {
    const marginLeft = marginFor(rows, width);
    const marginTop = marginFor(columns, WIDTH_FOR_COLUMN_LABELS);
    const cellWidth = Math.min(WIDEST_CELL, (width - marginLeft - PADDING) / columns.length);
    return {
      height: Math.round(marginTop + PADDING + Math.max(cellWidth, LEAST_ROW_HEIGHT) * rows.length),
      marginLeft,
      marginTop,
      marginBottom: PADDING,
      marginRight: width - marginLeft - cellWidth * columns.length,
      x: {
        type: "band",
        axis: "top",
        label: null,
        tickSize: 0,
        tickRotate: -90,
        ticks: columns.map((_, k) => k).filter((k) => cellWidth >= NARROWEST_LABELLED_CELL || k % 2 === 0),
        tickFormat: (k: number) => truncated(columns[k], marginTop - 2 * PADDING),
      },
      y: { ...rowAxis(rows, marginLeft).y, type: "band" },
      marks: [
        cell(emptyCells, { x: "x", y: "y", fill: EMPTY_CELL }),
        cell(fullCells, { x: "x", y: "y", fill: COLOURS[0] }),
      ],
    };
  };

  let caption = "A dark cell marks an equation (row) that changes with a parameter (column).";
  if (Math.max(equations.length, parameters.length) > MOST_BLOCKS)
    caption += ` These are the first ${MOST_BLOCKS} of each.`;
  return { name: "bread", title: "The blocks of the bread", caption, panels: (width) => [panelAt(width)] };
}

/** The pattern of a fit's bread, in which a block counts as not zero if the parameter occurs in the equation. */
export function breadPlot({ outcome }: FitResult): Figure {
  const { equations, groups } = outcome.declaration;
  const indicesInEquation = equations.slice(0, MOST_BLOCKS).map(({ terms }) => {
    const parameters = parametersIn(terms.map(({ scale }) => scale));
    return new Set(parameters.map(({ index }) => index));
  });
  return sparsityPlot(
    equations.map(({ name }) => name),
    groups.map(({ name }) => name),
    (row, column) => groups[column].indices.some((index) => indicesInEquation[row].has(index)),
  );
}

/** A row or cluster, with the estimate that leaving it out would move most. */
interface InfluentialUnit {
  readonly unit: number;
  /** The estimate's position. */
  readonly estimate: number;
  /** How far it would move, in standard errors. */
  readonly change: number;
}

/** The units with the largest changes, largest first. A change is the one-step DFBETAS: -influence / (N * s.e.). */
function mostInfluential({ outcome, estimates }: FitResult, grouping: Grouping | undefined): InfluentialUnit[] {
  const { n } = outcome.inference.problem.sample;
  const scales = Float64Array.from(estimates, ({ stdError }) => (stdError ? -1 / (n * stdError) : 0));
  const leaders: InfluentialUnit[] = [];
  let sizeToBeat = 0;
  eachInfluence(outcome, grouping, (influence, unit) => {
    let estimate = -1;
    let largest = sizeToBeat;
    for (let k = 0; k < influence.length; k++) {
      const size = Math.abs(influence[k] * scales[k]);
      if (size > largest) {
        estimate = k;
        largest = size;
      }
    }
    if (estimate < 0) return;
    leaders.push({ unit, estimate, change: influence[estimate] * scales[estimate] });
    leaders.sort((a, b) => Math.abs(b.change) - Math.abs(a.change));
    if (leaders.length > MOST_UNITS) leaders.pop();
    if (leaders.length === MOST_UNITS) sizeToBeat = Math.abs(leaders[MOST_UNITS - 1].change);
  });
  return leaders;
}

/** The rows or clusters whose removal would move some estimate by the most standard errors, to first order. */
export function influencePlot(result: FitResult): Figure[] {
  const { dependence, table } = result.outcome.inference.problem.sample;
  const grouping = coarsest(dependence);
  const nameOf = (unit: number): string =>
    grouping ? `${grouping.name} ${idIn(table, grouping.name, grouping.ids.indexOf(unit))}` : table.place(unit);
  const points = mostInfluential(result, grouping).map(({ unit, estimate, change }) => ({
    row: `${nameOf(unit)}: ${result.estimates[estimate].name}`,
    series: "",
    value: change,
  }));
  const title = `The most influential ${grouping ? "clusters" : "rows"}`;
  const remark = "Each is shown with the estimate that leaving it out would move most, to first order.";
  return dotPlot({ kind: "dots", name: "influence", title, label: "change in standard errors", points }, remark);
}
