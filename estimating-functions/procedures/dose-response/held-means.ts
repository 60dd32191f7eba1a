// In equations with means a row has no leverage of its own, and a resample would take each mean afresh. For the options
// that this concerns, the curve is fitted again with columns of data in place of its means. The estimates, the bread and the
// scores stay as they were.
import { type Data, type FitOptions, withColumns } from "../../../src/index.ts";
import type { FittedFile } from "../../support/model-file.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { name } from "../../support/syntax.ts";
import { DENSITY_SLOPES, LOG_DISPERSION, type Smooth } from "./equations.ts";
import type { Settings } from "./settings.ts";

/** The option for which the means must be held, if there is one. */
export function optionThatHolds({ method }: Settings, options: FitOptions): string | undefined {
  const { bootstrap, bootstrapType, correction = "none", df, scoreTest } = options;
  if (bootstrap !== undefined && bootstrapType !== "multiplier") return "bootstrap";
  if (correction !== "none" && correction !== "hc1") return "correction";
  // The degrees of freedom count the rows that add to an equation. For aipw all do, but most only through the means.
  if (df === "satterthwaite" || (df === "auto" && method === "aipw")) return "df";
  return scoreTest ? "scoreTest" : undefined;
}

export interface HeldMeans {
  /** The data, with the new columns. */
  readonly data: Data;
  /** Names pbar, and for aipw m and mbar. */
  readonly averages: string;
  /** For each dose, what a row adds to its equation through the means. It sums to zero, and adds to the meat alone. */
  readonly throughMeans: readonly string[];
}

/** The file has the means, and the equations of `smooths`. */
export function holdMeans(
  data: Data,
  settings: Settings,
  { file, result }: FittedFile,
  smooths: readonly Smooth[],
): HeldMeans {
  const columns: Record<string, Float64Array> = {};
  let count = 0;
  const asColumn = (values: Float64Array): string => {
    const column = `(held ${++count})`;
    columns[column] = values;
    return name(column);
  };
  const entriesOf = (own: string): Float64Array[] => Object.values(result.fitted(() => file.value(own)));
  const held = (own: string): string => entriesOf(own).map(asColumn).join(", ");

  /** The density's parameters are still fitted, so pbar keeps its slopes in them. */
  const tangentOfPbar = (): string => {
    const parameters = [DENSITY_SLOPES, LOG_DISPERSION];
    const estimates = parameters.flatMap(entriesOf).map(([same]) => same);
    file.addUnprinted(`slopes = concat(${parameters.map((own) => `d(log(pbar), ${name(own)})`).join(", ")})`);
    return `
      moves = concat(${parameters.map(name).join(", ")}) - concat(${estimates.join(", ")})
      pbar = ${held("pbar")} * exp(dot(concat(${held("slopes")}), moves))`;
  };
  const averages =
    settings.method === "aipw"
      ? ["m", "pbar", "mbar"].map((own) => `${own} = ${held(own)}`).join("\n")
      : tangentOfPbar();

  // A score has the row's sampling weight in it, scaled to a mean of 1.
  const scores = result.scores();
  const { fitted: weights } = result.fitted((m) => samplingWeight(m, settings));
  const total = file.m.summarize(file.m.concat(samplingWeight(file.m, settings), 1)).sum;
  const meanWeight = total[0] / total[1];
  const throughMeans = smooths.map(({ equation }) => {
    const labels = file.value(equation).labels();
    const parts = entriesOf(equation).map((psi, k) => {
      const score = scores[`${equation}[${labels[k]}]`];
      return psi.map((own, i) => (score[i] * meanWeight) / weights[i] - own);
    });
    return `concat(${parts.map(asColumn).join(", ")})`;
  });
  return { data: withColumns(data, columns, result.rowIndices()), averages, throughMeans };
}
