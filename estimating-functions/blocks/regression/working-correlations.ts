// The working correlations of generalised estimating equations, each with the moments that estimate it.

import { DataError, expression, SolveError, type Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";

/** What a working correlation is estimated from. */
export interface Residuals {
  readonly scope: BlockScope;
  readonly id: string;
  /** The row's time, for the correlations that need one. */
  readonly time: Tensor | undefined;
  /** The row's weight, its Pearson residual times that weight, and the dispersion. */
  readonly w: Tensor;
  readonly r: Tensor;
  readonly phi: Tensor;
  /** The same two in the independent fit, to start from. */
  readonly independent: { readonly r: Tensor; readonly phi: Tensor };
}

export interface Correlation {
  /** This row's entry of R^-1 r, for its group's matrix R. A factor that is the same for all groups is left out. */
  readonly decorrelated: Tensor;
  /** The estimating function of the correlation's own parameters. */
  readonly moments: Tensor;
  /** Above 0 in every row just if R is positive definite. */
  readonly margin: Tensor;
}

/** Declares the parameter `correlation`. */
export type WorkingCorrelation = (residuals: Residuals) => Correlation;

/** R has the correlation rho between any two rows of a group. */
export const exchangeable: WorkingCorrelation = ({ scope, id, w, r, phi }) => {
  const { m } = scope;
  const rho = scope.param("correlation");
  const size = m.groupSum(scope.inSubset, id);
  const sumR = m.groupSum(r, id);
  const sumW = m.groupSum(w, id);

  // R's eigenvalues are this and 1 - rho. Its inverse is proportional to I - (rho / eigenvalue) 1 1'.
  const eigenvalue = expression("rho * (size - 1) + 1", { rho, size });
  return {
    decorrelated: expression("r - rho / eigenvalue * sumR", { r, rho, eigenvalue, sumR }),
    // The product of this row's residual with that of each other row in its group has the mean rho phi.
    moments: expression("r * (sumR - r) - rho * phi * w * (sumW - w)", { r, sumR, rho, phi, w, sumW }),
    margin: expression("min(eigenvalue, 1 - rho)", { eigenvalue, rho }),
  };
};

/** Each distinct time costs a sum over groups for every parameter. An unstructured matrix is also inverted in every row. */
const MOST_TIMES = { ar1: 100, unstructured: 10 };

/** A time this close to a whole number of steps is one, since times such as a twelfth of a year are rounded. */
const OFF_STEP = 0.01;

/** Vectors with an entry for each distinct time: 1 at this row's, and for its group whether it has that time, and r and w there. */
function byTime(
  { scope, id, time, w, r }: Residuals,
  title: keyof typeof MOST_TIMES,
): Record<"T" | "present" | "R" | "W", Tensor> {
  const { m, inSubset } = scope;
  if (time === undefined)
    throw new DataError(`The correlation ${title} needs each row's place in its group. Give it as in time = visit.`);
  const all = m.onehot(time);
  const rowsAt = m.summarize(all.where(inSubset, 0)).sum;
  const T = all.gather(all.labels().filter((_, k) => rowsAt[k] > 0));
  if (T.shape[0] > MOST_TIMES[title])
    throw new DataError(
      `The correlation ${title} takes up to ${MOST_TIMES[title]} distinct times, and these data have ${T.shape[0]}. Number each group's visits 1, 2, 3 and so on.`,
    );
  const present = m.groupSum(T.where(inSubset, 0), id);
  const repeated = m.summarize(present).max.findIndex((rows) => rows > 1);
  if (repeated >= 0)
    throw new DataError(
      `Two rows of one ${id} have the time ${T.labels()[repeated]}, so ${title} cannot tell their correlation. Give each row of a group its own time.`,
    );
  return { T, present, R: m.groupSum(T.mul(r), id), W: m.groupSum(T.mul(w), id) };
}

/** Each distinct time, in whole steps from the first. A step is the least gap between two of them, or else 1. */
function stepsOf({ m, title }: BlockScope, time: Tensor, T: Tensor): Tensor {
  const times = m.summarize(expression("where(T, time, NaN)", { T, time })).max;
  const sorted = times.toSorted((a, b) => a - b);
  const inSteps = (step: number): number[] => times.map((own) => (own - sorted[0]) / step);
  const leastGap = Math.min(...sorted.slice(1).map((own, k) => own - sorted[k]));
  const steps = [inSteps(leastGap), inSteps(Math.min(1, leastGap))].find((all) =>
    all.every((own) => Math.abs(own - Math.round(own)) < OFF_STEP),
  );
  if (!steps)
    throw new DataError(
      `For the correlation ar1, ${title} needs times that are whole steps apart. Number the visits 1, 2, 3 and so on.`,
    );
  return m.constant(steps.map(Math.round), T.labels());
}

/** The search for rho starts where rows at the usual distance from each other have this correlation. */
const USUAL_CORRELATION = 0.5;

/**
 * The rho that fits the independent fit's residuals best. With uneven steps the sum of squares has maxima and flat points too,
 * and only a search that knows which way is down avoids those.
 */
function startOfAr1({ scope, id, w, independent }: Residuals, T: Tensor, steps: Tensor, back: Tensor): Tensor {
  const { m, inSubset } = scope;
  const sorted = m.summarize(steps).max.toSorted((a, b) => a - b);
  const gaps = sorted.slice(1).map((step, k) => step - sorted[k]);
  const usualGap = gaps.toSorted((a, b) => a - b)[Math.floor(gaps.length / 2)];
  const rho = scope.pilot().param("correlation", { start: USUAL_CORRELATION ** (1 / usualGap) });
  const { r, phi } = independent;
  const squares = expression("sum(where(back > 0, rho^back * (rho^back * w * W - 2 * r * R / phi), 0))", {
    back,
    rho,
    r,
    R: m.groupSum(T.mul(r), id),
    w,
    W: m.groupSum(T.mul(w), id),
    phi,
  });
  m.minimize(m.define(scope.name("start.squares"), squares.where(inSubset, 0)), { over: [rho] });
  return rho;
}

/** R has the correlation rho^k between rows that are k steps apart. */
export const ar1: WorkingCorrelation = (residuals) => {
  const { scope, w, r, phi } = residuals;
  const { T, present, R, W } = byTime(residuals, "ar1");
  const steps = stepsOf(scope, residuals.time as Tensor, T);
  const back = expression("dot(T, steps) - steps", { T, steps });
  const rho = scope.param("correlation", { start: startOfAr1(residuals, T, steps, back) });

  /** The correlation with the group's nearest row on one side, which is 0 if there is none, and that row's residual. */
  const neighbour = (distance: Tensor): [correlation: Tensor, residual: Tensor] => {
    const gap = expression("min(where(present & distance > 0, distance, none))", {
      present,
      distance,
      none: Number.MAX_VALUE,
    });
    return [
      expression("where(gap < none, rho^gap, 0)", { gap, rho, none: Number.MAX_VALUE }),
      expression("sum((distance == gap) * R)", { distance, gap, R }),
    ];
  };
  const [a, before] = neighbour(back);
  const [b, after] = neighbour(back.neg());
  // Least squares of the products of all pairs of residuals on their means, phi rho^k.
  const moments = expression("sum(where(back > 0, back * rho^(back - 1) * (r * R - rho^back * phi * w * W), 0))", {
    back,
    rho,
    r,
    R,
    phi,
    w,
    W,
  });
  scope.m.diagnose(({ failure, summarize }) => {
    if (failure || summarize(expression("d(moments, rho)", { moments, rho })).sum[0] < 0) return;
    const name = scope.name("correlation");
    const message = `The root that was found for ${name} is no least squares fit to the products of the residuals. Give it another start, or use another working correlation.`;
    throw new SolveError("no-root", message, [name]);
  });
  return {
    // R's inverse is tridiagonal.
    decorrelated: expression("(r - a * before) / (1 - a^2) - b * (after - b * r) / (1 - b^2)", {
      r,
      a,
      before,
      b,
      after,
    }),
    moments,
    margin: expression("1 - abs(rho)", { rho }),
  };
};

/** R has a correlation of its own for each pair of times. */
export const unstructured: WorkingCorrelation = (residuals) => {
  const { scope, w, r, phi } = residuals;
  const { m } = scope;
  const { T, present, R, W } = byTime(residuals, "unstructured");
  const times = T.labels();
  const pairs = times.flatMap((s, k) => times.slice(k + 1).map((t) => ({ s, t, label: `${s}, ${t}` })));
  const labels = pairs.map(({ label }) => label);
  const rho = scope.param(
    "correlation",
    m.constant(
      labels.map(() => 0),
      labels,
    ),
  );

  const unit = (time: string): Tensor =>
    m.constant(
      times.map((own) => +(own === time)),
      times,
    );
  // A time that the group lacks is uncorrelated with its others, and so drops out of the inverse.
  const matrix = pairs.reduce(
    (sum, { s, t, label }) =>
      expression("sum + rho * both * (outer(s, t) + outer(t, s))", {
        sum,
        rho: rho.at(label),
        both: present.at(s).mul(present.at(t)),
        s: unit(s),
        t: unit(t),
      }),
    m
      .constant(
        times.map(() => 1),
        times,
      )
      .diag(),
  );
  // Each pair's product of residuals has the mean rho phi. It stands in the row of the later time.
  const moments = pairs.map(({ s, t, label }) =>
    expression("isLater * (r * R - rho * phi * w * W)", {
      isLater: T.at(t),
      r,
      R: R.at(s),
      rho: rho.at(label),
      phi,
      w,
      W: W.at(s),
    }),
  );
  return {
    decorrelated: expression("dot(T, solve(matrix, R))", { T, matrix, R }),
    moments: m.concat(...moments).relabel(labels),
    margin: expression("logdet(matrix)", { matrix }).isNaN().logicalNot(),
  };
};
