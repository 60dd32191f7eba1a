// Which plots a result gets. A function that makes a plot returns a list, which is empty if there is nothing to draw.
import { OptionError } from "../base/errors.ts";
import { Result } from "../base/result.ts";
import { Derivation } from "../formulas/show.ts";
import type { PlotSpec } from "../model/plots.ts";
import { Estimates } from "../result/estimates.ts";
import { FitResult } from "../result/fit-result.ts";
import { Simulation } from "../simulate/simulation.ts";
import { Verification } from "../verify/verify.ts";
import type { Figure } from "./canvas.ts";
import { labelledCurves } from "./curves.ts";
import { curvePlot, histogramPlot } from "./distributions.ts";
import { comparisonPlot, dotPlot, forestPlot, performancePlots } from "./intervals.ts";
import { breadPlot, influencePlot, sparsityPlot } from "./structure.ts";

/** How many of a model's requests for plots are met. A procedure with many targets asks for plots of each. */
const MOST_REQUESTS = 10;

/** The fit that a result is, or that it holds as `fit`. */
export function fitOf(result: Result): FitResult | undefined {
  const fit = "fit" in result ? result.fit : result;
  return fit instanceof FitResult ? fit : undefined;
}

function requestedFigures(spec: PlotSpec, fit: FitResult): Figure[] {
  switch (spec.kind) {
    case "histogram":
      return histogramPlot(spec, fit);
    case "dots":
      return dotPlot(spec);
    case "intervals":
      return comparisonPlot(spec, fit);
    case "curve":
      return curvePlot(spec, fit);
  }
}

function derivationFigure({ equations, parameters, blocks }: Derivation): Figure {
  const names = equations.map(({ name }) => name);
  const isNonzero = (row: number, column: number): boolean =>
    blocks.some(({ equation, parameter }) => equation === names[row] && parameter === parameters[column]);
  return sparsityPlot(names, parameters, isNonzero);
}

/** The plots of a result, in the order that a report shows them. */
export function figuresOf(result: Result): Figure[] {
  if (!(result instanceof Result))
    throw new OptionError("A report takes a result, such as fit returns. For saved JSON, use loadResult first.");
  if (result instanceof Simulation) return performancePlots(result);
  if (result instanceof Derivation) return [derivationFigure(result)];
  if (result instanceof Verification) return [breadPlot(result.fit)];
  const fit = fitOf(result);
  if (!fit) return result instanceof Estimates ? [...forestPlot(result), ...labelledCurves(result)] : [];

  const { plots, inference } = fit.outcome;
  const specs = plots.slice(0, MOST_REQUESTS).flatMap((makeSpecs) => makeSpecs());
  const requested = specs.map((spec) => requestedFigures(spec, fit));
  // A result such as a balance table holds a fit only for its weights, and reports none of that fit's estimates.
  if (result !== fit && !("estimates" in result)) return requested.flat();
  const areEstimatesDrawn = specs.some(
    ({ kind }, k) => (kind === "curve" || kind === "intervals") && requested[k].length > 0,
  );
  return [
    ...(areEstimatesDrawn ? [] : forestPlot(fit)),
    // A procedure asks for the plots that suit it.
    ...(result === fit && specs.length === 0 ? labelledCurves(fit) : []),
    ...requested.flat(),
    ...(inference.problem.sample.isRemote ? [] : influencePlot(fit)),
    breadPlot(fit),
  ];
}
