// Which plots a result gets.
import { OptionError } from "../base/errors.ts";
import { Result } from "../base/result.ts";
import type { PlotSpec } from "../model/plots.ts";
import { Estimates } from "../result/estimates.ts";
import { FitResult } from "../result/fit-result.ts";
import { Simulation } from "../simulate/simulation.ts";
import { Derivation } from "../verify/show.ts";
import { Verification } from "../verify/verify.ts";
import type { Figure } from "./canvas.ts";
import { curve, histogram } from "./distributions.ts";
import { comparison, dots, forest, performance } from "./intervals.ts";
import { breadOf, influenceOf, pattern } from "./structure.ts";

/** A procedure with many targets asks for plots of each. */
const MOST_REQUESTS = 9;

/** The fit that a result is, or that it holds as `fit`. */
export function fitOf(result: Result): FitResult | undefined {
  const fit = "fit" in result ? result.fit : result;
  return fit instanceof FitResult ? fit : undefined;
}

function requested(spec: PlotSpec, fit: FitResult): Figure[] {
  switch (spec.kind) {
    case "histogram":
      return histogram(spec, fit);
    case "dots":
      return dots(spec);
    case "intervals":
      return comparison(spec, fit);
    case "curve":
      return curve(spec, fit);
  }
}

export function figuresOf(result: Result): Figure[] {
  if (!(result instanceof Result))
    throw new OptionError("A report takes a result, such as fit returns. For saved JSON, use loadResult first.");
  if (result instanceof Simulation) return performance(result);
  if (result instanceof Derivation) {
    const { equations, parameters, blocks } = result;
    const has = (row: number, column: number): boolean =>
      blocks.some(({ equation, parameter }) => equation === equations[row].name && parameter === parameters[column]);
    return [
      pattern(
        equations.map(({ name }) => name),
        parameters,
        has,
      ),
    ];
  }
  const fit = fitOf(result);
  if (!fit) return result instanceof Estimates ? forest(result) : [];
  const { plots, inference } = fit.outcome;
  const specs = plots.slice(0, MOST_REQUESTS).flatMap((make) => make());
  const own = specs.map((spec) => requested(spec, fit));
  if (result instanceof Verification) return [breadOf(fit)];
  // A result that only holds a fit for its weights reports none of that fit's estimates.
  if (result !== fit && !("estimates" in result)) return own.flat();
  const showsEstimates = specs.some(({ kind }, k) => (kind === "curve" || kind === "intervals") && own[k].length > 0);
  return [
    ...(showsEstimates ? [] : forest(fit)),
    ...own.flat(),
    ...(inference.problem.sample.isRemote ? [] : influenceOf(fit)),
    breadOf(fit),
  ];
}
