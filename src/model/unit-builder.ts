// The values that belong to a unit with several rows: its history in time, and its random effects.

import { range } from "../base/arrays.ts";
import { DataError, ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { list } from "../base/words.ts";
import { mul } from "../tensor/arithmetic.ts";
import { product, sizesOf } from "../tensor/axis.ts";
import { type ColumnNode, isCall, isNode, randomEffectsIn, spansIn, usesOwn, usesRandom } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { checkDimensions, combine, type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { dense, entries, scalar } from "../tensor/value.ts";
import { axesOf, type Shape } from "./parameters.ts";
import { type Accumulation, type Timeline, timelineOf } from "./timeline.ts";
import { nameOf, ValueBuilder } from "./value-builder.ts";
import { accumulationOf, lagOf } from "./within-units.ts";

export interface LagOptions {
  /** The value where the unit has no row one step earlier. Without it the lag is missing there. */
  readonly first?: Operand;
}

/** The part of a model builder that follows units over their rows. */
export abstract class UnitBuilder extends ValueBuilder {
  #randomCount = 0;

  /** Makes the groups of rows that share an id the independent units, unless the fit is given coarser clusters. */
  abstract cluster(id: string | Tensor): void;

  #timeline(user: string, time: string | Tensor, id: string | Tensor | undefined): Timeline {
    const idName = id === undefined ? undefined : nameOf(id, `For its id, ${user}`);
    if (idName !== undefined) this.cluster(idName);
    return timelineOf(this.frame, nameOf(time, `For its time, ${user}`), idName);
  }

  /** A value that is a computed column as that column, so that it serves wherever only a column does. */
  #asColumn(tensor: Tensor): Tensor {
    const [x] = entries(tensor.value);
    return tensor.shape.length === 0 && isNode(x) && x.kind === "column" && !tensor.timing
      ? this.column(x.name)
      : tensor;
  }

  /**
   * The value in the same unit's row that is one step earlier in time. The unit becomes the cluster, and with no `id` there
   * is one series. A row that has no such row is dropped, unless `first` is given, and still serves as the next one's lag.
   *
   * @example
   * const before = m.lag(m.column("treated"), "visit", "id", { first: 0 });
   */
  lag(value: Operand, time: string | Tensor, id?: string | Tensor, options: LagOptions = {}): Tensor {
    checkOptionNames(options, ["first"]);
    const tensor = toTensor(value);
    const timeline = this.#timeline("lag", time, id);
    const first = options.first === undefined ? undefined : toTensor(options.first);
    timeline.warnOfGaps(first !== undefined);
    if (tensor.source && !first) return this.column(timeline.lagged(tensor.source.raw()).name);
    return this.#asColumn(lagOf(this.own(tensor), timeline, first));
  }

  #accumulate(op: Accumulation, value: Operand, time: string | Tensor, id: string | Tensor | undefined): Tensor {
    return this.#asColumn(accumulationOf(op, this.own(value), this.#timeline(op, time, id), this.frame));
  }

  /** The sum over the unit's rows, in order of time, up to and including this one. The unit becomes the cluster. */
  cumsum(value: Operand, time: string | Tensor, id?: string | Tensor): Tensor {
    return this.#accumulate("cumsum", value, time, id);
  }

  /** As `cumsum`, for the product. */
  cumprod(value: Operand, time: string | Tensor, id?: string | Tensor): Tensor {
    return this.#accumulate("cumprod", value, time, id);
  }

  /**
   * Declares a standard normal that each group of `id` draws once, or an independent one for each label of a shape. It is
   * used within `marginal` or a tensor's `expected`.
   *
   * @example
   * const u = m.random("u", "id");
   * m.maximize(m.marginal(expression("logdnorm(y, mu + sd * u, scale)", { y, mu, sd, u, scale })));
   */
  random(name: string, id: string | Tensor, shape: Shape = []): Tensor {
    const key = nameOf(id, "After per, random");
    const axes = axesOf(shape);
    const effects = range(product(sizesOf(axes))).map(() => call("random", this.#randomCount++, this.frame.raw(key)));
    return this.define(name, new Tensor(dense(axes, effects), new Set([key])));
  }

  /**
   * The log of the integral, over the random effects, of the product of a group's likelihoods. Each row has an equal share of
   * it, so that a sum over the rows counts it once for each group. The group becomes the cluster.
   */
  marginal(loglik: Tensor): Tensor {
    const tensor = this.own(loglik);
    const all = entries(tensor.value);
    const ids = [...new Set(randomEffectsIn(all).map(({ args }) => args[1] as ColumnNode))];
    if (tensor.shape.length > 0 || ids.length === 0)
      throw new ModelError("marginal takes one row's log-likelihood, which is a scalar with a random effect in it.");
    if (ids.length > 1)
      throw new ModelError(
        `marginal integrates over the random effects of one grouping, but these are per ${list(ids.map(({ name }) => name))}. Nested and crossed effects are not offered: keep one, and cluster by the coarser.`,
      );
    checkDimensions(all);
    const [id] = ids;
    this.cluster(id.name);
    const { frequency } = this.frame.probe;
    const ofGroup = combine((value) => scalar(call("marginal", mul(frequency, entries(value)[0]), id)), tensor);
    return ofGroup.div(this.groupSum(1, id.name));
  }

  /** @internal Refuses a subset that takes only some rows of a group whose likelihood is integrated as a whole. */
  checkWholeGroups(value: Tensor, isMet: Tensor): void {
    for (const { args } of spansIn(value.value.form.core).filter((node) => isCall(node, "marginal"))) {
      const { name } = args[1] as ColumnNode;
      if (this.summarize(this.groupMean(isMet, name).notEqual(isMet)).max[0] > 0)
        throw new DataError(
          `The subset splits some groups of ${name}, which marginal takes whole. Write marginal(where(condition, loglik, 0)).`,
        );
    }
  }
}

/** Refuses a value that has no one number in a row. `user` says what it was given to. */
export function checkClosed({ value }: Tensor, user: string): void {
  if (value.form.core.some(usesOwn))
    throw new ModelError(
      `${user} has own(...) outside any mean. It reads the row that a mean is taken for, as in mean(time >= own(time)).`,
    );
  if (value.form.core.some(usesRandom))
    throw new ModelError(
      `${user} has a random effect that nothing integrates out. Put a log-likelihood in marginal(...), or average a prediction with expected(...).`,
    );
}
