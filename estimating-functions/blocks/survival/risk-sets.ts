// Who is at risk at a row's time. The estimators of Cox, of Kaplan and Meier, and of Aalen and Johansen are written with the
// means here, each of which takes the block's weight and subset.

import { DataError, expression, type Operand, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import type { BlockOptions, BlockScope } from "../../support/scope.ts";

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
  readonly #entered: Operand;

  constructor(scope: BlockScope, time: Tensor, event: Tensor, { entry, id }: RiskSetOptions, strata?: Tensor) {
    const { m } = scope;
    this.#scope = scope;
    this.time = scope.scalar(time, "the time");
    if (this.time.hasParameters)
      scope.refuse(time, "A time with parameters in it", "ranks of times would jump as those move");
    scope.binary(event, "the event");
    if (total(scope, event) === 0) throw new DataError(`${scope.title} needs some events, but every time is censored.`);
    this.event = event.notEqual(0);
    this.sameStratum = strata ? strata.equal(strata.own()) : m.constant(1);
    if (id !== undefined) m.cluster(scope.column(id, "the id"));
    if (entry === undefined) this.#entered = 1;
    else {
      const start = scope.scalar(entry, "the entry");
      scope.check(time, time.greater(start), "each time to be after its entry");
      this.#entered = start.less(time.own());
    }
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
    return this.#mean(x, expression("(time >= own(time)) * entered", { time: this.time, entered: this.#entered }));
  }

  /** Over the events at this row's time. */
  failing(x: Operand): Tensor {
    return this.#mean(this.#ofEvents(x), expression("time == own(time)", { time: this.time }));
  }

  /** The weight of the rows that are at risk at this row's time, and have no event then. */
  surviving(): Tensor {
    const { time, event } = this;
    const later = this.#mean(1, expression("(time > own(time)) * entered", { time, entered: this.#entered }));
    return later.add(this.#mean(event.logicalNot(), expression("time == own(time)", { time })));
  }

  /** Over the events at the times that meet a condition. */
  overEvents(x: Operand, condition: Tensor): Tensor {
    return this.#mean(this.#ofEvents(x), condition);
  }

  /** The number of events at this row's time. */
  tiedEvents(): Tensor {
    const values = { time: this.time, event: this.event, sameStratum: this.sameStratum, inFit: this.#scope.inFit };
    return expression("(time == own(time)) * sameStratum * where(inFit, event, 0)", values).countRows();
  }

  #ofEvents(x: Operand): Tensor {
    return this.#scope.scalar(x, "a value").where(this.event, 0);
  }
}
