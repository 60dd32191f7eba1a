// Who is at risk at a row's time. The estimators of Cox, of Kaplan and Meier, and of Aalen and Johansen are written with the
// means here, each of which takes the block's weight and subset.

import { expression, type Operand, type Tensor } from "../../../src/index.ts";
import type { BlockOptions, BlockScope } from "../../support/scope.ts";
import { countEvents } from "./events.ts";

export interface RiskSetOptions extends BlockOptions {
  /** A row is at risk only after this time. That is for late entry, and for a subject with a row for each interval. */
  readonly entry?: Operand;
  /** A column that marks each subject's rows. The subjects are then the independent units. */
  readonly id?: Tensor;
}

export const RISK_SET_OPTIONS = ["entry", "id"];

export class RiskSets {
  readonly time: Tensor;
  /** 1 for an event, and 0 for a time that is censored. */
  readonly event: Tensor;
  /** Within a mean: 1 for the rows of the mean's own stratum. */
  readonly sameStratum: Tensor;
  readonly #scope: BlockScope;
  readonly #entry: Tensor | undefined;
  /** Times are tied within this share of their size. It is 0 unless rounding has parted some. */
  readonly #tolerance: number;

  constructor(scope: BlockScope, time: Tensor, event: Tensor, { entry, id }: RiskSetOptions, strata?: Tensor) {
    const { m } = scope;
    this.#scope = scope;
    this.time = scope.scalar(time, "the time");
    if (this.time.hasParameters)
      scope.refuse(time, "A time with parameters in it", "ranks of times would jump as those move");
    countEvents(scope, event);
    this.event = event.notEqual(0);
    this.sameStratum = strata ? strata.equal(strata.own()) : m.constant(1);
    if (id !== undefined) m.cluster(scope.column(id, "the id"));
    const start = entry === undefined ? undefined : scope.scalar(entry, "the entry");
    this.#entry = start;
    this.#tolerance = m.tieTolerance(start && !start.hasParameters ? m.concat(time, start) : time);
    if (!start) return;
    const advice = "A row with no time at risk can be left out by a subset";
    scope.check(time, start.less(this.earliest(time)), `each time to be after its entry. ${advice}`);
    if (id === undefined && !start.hasParameters) this.#warnOfIntervals(start);
  }

  /** The least value that is tied with a time. */
  earliest(time: Tensor): Tensor {
    return this.#tolerance ? time.mul(expression("1 - by * sign(time)", { by: this.#tolerance, time })) : time;
  }

  /** The greatest value that is tied with a time. */
  latest(time: Tensor): Tensor {
    return this.#tolerance ? time.mul(expression("1 + by * sign(time)", { by: this.#tolerance, time })) : time;
  }

  /** Within a mean: 1 for the rows in which x is tied with the time `of` in the mean's own row. */
  #tied(x: Tensor, of: Tensor): Tensor {
    if (!this.#tolerance) return x.equal(of.own());
    return x.greaterEqual(this.earliest(of).own()).mul(x.lessEqual(this.latest(of).own()));
  }

  /** Within a mean: 1 for the rows that have entered before this row's time. */
  get #entered(): Operand {
    return this.#entry?.less(this.earliest(this.time).own()) ?? 1;
  }

  /** Within a mean: 1 for the rows that are at risk at this row's time, and still after it. */
  get outlasts(): Tensor {
    return this.time.greater(this.latest(this.time).own()).mul(this.#entered);
  }

  /** Warns if every late entry carries on where some row ends, as a subject's intervals do, and the rows are taken as independent. */
  #warnOfIntervals(start: Tensor): void {
    const { m, inFit } = this.#scope;
    m.diagnose(({ failure, isClustered, summarize, warn }) => {
      if (failure || isClustered) return;
      const [first] = summarize(expression("where(inFit, start, NaN)", { inFit, start })).min;
      const isLate = start.greater(this.latest(m.constant(first))).where(inFit, 0);
      const entering = this.#tied(start, start).mul(inFit).countRows();
      const ending = this.#tied(this.time, start).mul(inFit).countRows();
      const [anyLate, anyNew] = summarize(m.concat(isLate, isLate.mul(entering.greater(ending)))).max;
      if (anyLate && !anyNew)
        warn(
          `In ${this.#scope.name()}, every late entry is at a time when another row ends, as when a subject has a row for each interval. The standard errors take the rows as independent. If subjects have several rows, give their id.`,
        );
    });
  }

  /** The weighted mean of x over the rows of the stratum that meet a condition. */
  #mean(x: Operand, condition: Tensor): Tensor {
    const weighted = this.#scope.weighted(this.#scope.scalar(x, "a value"));
    return expression("mean(sameStratum * condition * weighted)", {
      sameStratum: this.sameStratum,
      condition,
      weighted,
    });
  }

  /** Over the rows that are at risk at this row's time. */
  atRisk(x: Operand): Tensor {
    return this.#mean(x, this.time.greaterEqual(this.earliest(this.time).own()).mul(this.#entered));
  }

  /** Over the events at this row's time. */
  failing(x: Operand): Tensor {
    return this.#mean(this.#ofEvents(x), this.#tied(this.time, this.time));
  }

  /** The weight of the rows that are at risk at this row's time, and have no event then. */
  surviving(): Tensor {
    const { time, event } = this;
    return this.#mean(1, this.outlasts).add(this.#mean(event.logicalNot(), this.#tied(time, time)));
  }

  /** Over the events at the times that meet a condition. */
  overEvents(x: Operand, condition: Tensor): Tensor {
    return this.#mean(this.#ofEvents(x), condition);
  }

  /** The number of events at this row's time. */
  tiedEvents(): Tensor {
    const { time, event, sameStratum } = this;
    const values = { tied: this.#tied(time, time), event, sameStratum, inFit: this.#scope.inFit };
    return expression("tied * sameStratum * where(inFit, event, 0)", values).countRows();
  }

  #ofEvents(x: Operand): Tensor {
    return this.#scope.scalar(x, "a value").where(this.event, 0);
  }
}
