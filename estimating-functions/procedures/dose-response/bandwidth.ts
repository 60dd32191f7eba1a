// The smoother's bandwidth: the one given, or the best of a grid by cross-validation.
import { DataError, optionName } from "../../../src/index.ts";
import { predictionError, type Smoothing } from "./cross-validation.ts";
import type { Remarks } from "./remarks.ts";
import type { Settings } from "./settings.ts";
import { doseOfRank, firstFailing, type Run } from "./sorted-rows.ts";

/** What carries a one-sided local-linear bandwidth to the two-sided one, for the Epanechnikov kernel (Hart and Yi 1998). */
const ONE_SIDED_TO_TWO_SIDED = 0.5371336307;
/** The bandwidths tried, as shares of the dose's standard deviation: 2^(k/8) for k from -24 to 0, so from 1/8 to 1. */
const CANDIDATES = Array.from({ length: 25 }, (_, k) => 2 ** ((k - 24) / 8));

/** The rows with the central 90% of doses. Those in the tails have few neighbours, and would decide the choice. */
function centralRows(rows: Smoothing): Run {
  const n = rows.counts.reduce((a, b) => a + b);
  const inEachTail = Math.floor(n / 20);
  const low = doseOfRank(rows, inEachTail);
  const high = doseOfRank(rows, n - 1 - inEachTail);
  return { from: firstFailing(rows.doses, (dose) => dose < low), to: firstFailing(rows.doses, (dose) => dose <= high) };
}

/** The bandwidth h. Of candidates that tie, it is the smallest. `smoothing` is called only if h has to be chosen. */
export function bandwidthOf(
  settings: Settings,
  smoothing: () => Smoothing,
  doseSd: number,
  { warnings }: Remarks,
): number {
  const { bandwidth, smoother } = settings;
  if (typeof bandwidth === "number") return bandwidth;

  const rows = smoothing();
  const isOneSided = bandwidth === "oscv";
  // A one-sided fit is always a line, since a constant would be biased by the slope.
  const validation = { isOneSided, isLinear: isOneSided || smoother === "local-linear", scored: centralRows(rows) };
  // Centring changes no error of prediction, and saves digits.
  const mean = rows.y.reduce((a, b) => a + b) / rows.y.length;
  const centred = { ...rows, y: rows.y.map((value) => value - mean) };
  const candidates = CANDIDATES.map((share) => doseSd * share);
  const errors = candidates.map((h) =>
    predictionError(centred, isOneSided ? h / ONE_SIDED_TO_TWO_SIDED : h, validation),
  );
  const best = errors.indexOf(Math.min(...errors));
  if (!Number.isFinite(errors[best]))
    throw new DataError(
      `No bandwidth can be cross-validated, since some doses have too few others near them. Give ${optionName("bandwidth")} a number, in the dose's units.`,
    );
  if (best === 0 || best === candidates.length - 1) {
    const end = best === 0 ? "smallest bandwidth that it tries, an eighth of" : "largest bandwidth that it tries,";
    warnings.push(
      `Cross-validation chose the ${end} the dose's standard deviation. Compare the curve at another ${optionName("bandwidth")}.`,
    );
  }
  return candidates[best];
}
