// What a model may ask a report to draw. The report does the binning and the drawing.
import type { Tensor } from "../tensor/tensor.ts";

interface Titled {
  /** What the plot is fetched by. */
  readonly name: string;
  readonly title: string;
  /** What the horizontal axis measures. */
  readonly label: string;
}

/** The distribution of each entry of a vector, among the rows of each level of the one-hot `by`. */
export interface HistogramPlot extends Titled {
  readonly kind: "histogram";
  readonly values: Tensor;
  readonly by: Tensor;
  readonly isLogScale?: boolean;
}

/** A line for each `row`, with a mark for each `series`. */
export interface DotPlot extends Titled {
  readonly kind: "dots";
  readonly points: readonly { readonly row: string; readonly series: string; readonly value: number }[];
  /** A value to mark with a rule. */
  readonly guide?: number;
}

/** Estimates, by name, with their intervals. The panels share one axis. */
export interface IntervalPlot extends Titled {
  readonly kind: "intervals";
  readonly points: readonly { readonly panel: string; readonly row: string; readonly estimate: string }[];
}

/** Estimates, by name, along a variable, with their band and a rug of that variable. */
export interface CurvePlot extends Titled {
  readonly kind: "curve";
  readonly outcome: string;
  readonly points: readonly { readonly at: number; readonly estimate: string }[];
  readonly rug: Tensor;
}

export type PlotSpec = HistogramPlot | DotPlot | IntervalPlot | CurvePlot;
