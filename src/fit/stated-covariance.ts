// A covariance that a model states in place of the sandwich. As the bootstrap's does, it goes into the one `Joint`.
import { allFinite } from "../base/arrays.ts";
import { ModelError, OptionError } from "../base/errors.ts";
import { isSymmetric, type Matrix, spectrum, tabulate } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { list } from "../base/words.ts";
import type { StatedCovariance } from "../model/diagnosis.ts";
import type { FitOptions } from "./options.ts";
import type { Reported } from "./reported.ts";

/** The options that shape the sandwich or take its place, and so would be ignored. */
const OTHER_VARIANCES = ["cluster", "strata", "hac", "correction", "bootstrap"] as const;
/** What rounding may do to a correlation, or to an eigenvalue of a matrix of them. */
const CORRELATION_ROUNDING = 1e-8;

function isCovariance(values: StatedCovariance["values"], size: number): boolean {
  if (values.length !== size || values.some((row) => row.length !== size)) return false;
  const errors = values.map((row, k) => Math.sqrt(row[k]) || 1);
  const correlations: Matrix = tabulate(size, size, (j, k) => values[j][k] / (errors[j] * errors[k]));
  return (
    values.every((row, k) => row[k] >= 0) &&
    correlations.every(allFinite) &&
    isSymmetric(correlations, Number.EPSILON) &&
    spectrum(correlations).values[0] >= -CORRELATION_ROUNDING
  );
}

export function withStatedCovariance(reported: Reported, stated: StatedCovariance, options: FitOptions): Reported {
  const { title, names, values } = stated;
  const ignored = OTHER_VARIANCES.find((option) => options[option] !== undefined && options[option] !== "none");
  if (ignored) throw new OptionError(`${optionName(ignored)} does not apply: the model states its variance, ${title}.`);
  if (!isCovariance(values, names.length))
    throw new ModelError(
      "A stated covariance has a row and a column for each name, is finite and symmetric, and gives no contrast a negative variance.",
    );

  const { quantities, joint } = reported;
  const positions = quantities.map(({ name }) => names.indexOf(name));
  const isNull = joint.values.map(Number.isNaN);
  const lacking = quantities.filter((_, k) => positions[k] < 0 && !isNull[k]).map(({ name }) => name);
  if (lacking.length > 0)
    throw new ModelError(`The stated covariance lacks ${list(lacking)}. Add to it, or report less with select.`);
  const covariance = tabulate(positions.length, positions.length, (j, k) =>
    isNull[j] || isNull[k] ? Number.NaN : values[positions[j]][positions[k]],
  );
  return { ...reported, joint: joint.withCovariance(covariance) };
}
