// The values that a model makes from the data, and their names. `ModelBuilder` adds parameters and equations to these.
import { memo, once } from "../base/arrays.ts";
import { MestimateError, ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { count, quote } from "../base/words.ts";
import { areLikeDayNumbers } from "../data/doubts.ts";
import { type DesignVariable, design } from "../data/formula/design.ts";
import { type Frame, indicators } from "../data/frame.ts";
import { type LevelOrder, orderLevels } from "../data/levels.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Label } from "../tensor/axis.ts";
import { Names } from "../tensor/names.ts";
import { type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { columnsOf, combine, type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { rounded } from "../tensor/times.ts";
import { concat, dense, entries, scalar, type Value } from "../tensor/value.ts";
import { watch } from "../tensor/watchers.ts";
import { given, type Replacements } from "./given.ts";
import { Inspector } from "./inspector.ts";
import { settableName, settablesOf } from "./settable.ts";

/** The name of a column that was given by name or as a value. `user` is the function that takes it, for a message. */
export function nameOf(column: string | Tensor, user: string): string {
  const name = typeof column === "string" ? column : toTensor(column).column;
  if (name === undefined) throw new ModelError(`${user} takes a column of the data.`);
  return name;
}

/** Whether a name of a formula has this value still. If it has none, making the design says so, and says where. */
function standsFor(find: (name: string) => Tensor, name: string, value: Tensor): boolean {
  try {
    return find(name) === value;
  } catch (error) {
    if (error instanceof MestimateError) return false;
    throw error;
  }
}

/** The part of a model builder that makes and names values. */
export abstract class ValueBuilder extends Inspector {
  /** @internal */
  readonly frame: Frame;
  /** @internal */
  readonly names = new Names();
  /** @internal Every value that has a name. */
  readonly named = new Map<string, Tensor>();
  /** @internal */
  readonly warnings = new Set<string>();
  /** @internal Those of the warnings that come from designs, and so from the rows at hand. */
  readonly designWarnings = new Set<string>();
  /** @internal Columns whose missing cells the model deals with itself. */
  readonly exempt = new Set<string>();
  readonly #uses = new Map<string, number>();
  readonly #columns = new Map<string, Tensor>();
  /** Each design by its formula, with the values that its names stood for. */
  readonly #designs = new Map<string, { tensor: Tensor; used: ReadonlyMap<string, Tensor> }>();
  readonly #variables = new Map<Tensor, () => DesignVariable[]>();

  /** @internal */
  constructor(frame: Frame) {
    super();
    this.frame = frame;
  }

  /** A column of the data. A text column can be compared with a level using `equal`. */
  column(name: string): Tensor {
    return memo(this.#columns, name, () => {
      const { frame } = this;
      // This refuses a column that is absent, and counts it as used.
      frame.raw(name);
      const value = once(() => scalar(frame.number(name)));
      const tensor = new Tensor(value, new Set([name]), {
        name,
        matches: (level) => frame.matches(name, level),
        raw: () => frame.raw(name),
        isLikeDayNumbers: () => areLikeDayNumbers(frame.table, name),
      });
      tensor.timing = frame.timingOf(name);
      return tensor;
    });
  }

  /** 1 where a column is missing, else 0. Rows are then kept although that column is missing in them. */
  missing(column: string | Tensor): Tensor {
    const name = nameOf(column, "missing");
    this.exempt.add(name);
    return new Tensor(scalar(call("missing", this.frame.raw(name))));
  }

  /** A number, or a vector of numbers with the given labels (1, 2, 3 and so on by default). */
  constant(value: number | readonly number[], labels?: readonly Label[]): Tensor {
    if (!Array.isArray(value)) return toTensor(value as number);
    if (labels && labels.length !== value.length) {
      throw new ModelError(`There are ${count(value.length, "number")} but ${count(labels.length, "label")}.`);
    }
    return new Tensor(
      concat(
        value.map((x) => toTensor(x).value),
        labels?.map(String) ?? [],
      ),
    );
  }

  /**
   * A date, a time of day or a duration, in days, to set against a column of those.
   *
   * @example
   * const followUp = m.column("exit").minimum(m.date("2020-12-31")).sub(m.column("entry"));
   */
  date(text: string): Tensor {
    const time = this.frame.timeIn(String(text));
    if (!time)
      throw new ModelError(
        `${quote(String(text))} is no date or time. Write one as "2020-01-31", "2020-01-31 08:30" or "08:30".`,
      );
    const tensor = toTensor(time.days);
    tensor.timing = time.timing;
    return tensor;
  }

  /** Scalars and vectors joined into one vector. */
  concat(...parts: Operand[]): Tensor {
    const tensors = parts.map(toTensor);
    const known = [...this.named];
    const labels = tensors.map((part) => known.find(([, tensor]) => tensor === part)?.[0] ?? part.source?.name);
    return combine((...values) => concat(values, labels), ...tensors);
  }

  /**
   * A row of a model matrix, from the right-hand side of an R formula such as `"age + race * log(income)"`. Its names
   * are columns, or else keys of `values`. A column that is aliased with earlier ones is dropped with a warning.
   */
  design(formula: string, values?: Readonly<Record<string, Tensor>>): Tensor {
    if (typeof formula !== "string") throw new ModelError('A design takes a formula as text, such as "age + educ".');
    try {
      return this.designWith(formula, (name) =>
        values && Object.hasOwn(values, name) ? values[name] : this.column(name),
      );
    } catch (error) {
      if (error instanceof MestimateError) error.quoteFormula(formula);
      throw error;
    }
  }

  /** @internal */
  designWith(formula: string, find: (name: string) => Tensor): Tensor {
    const earlier = this.#designs.get(formula);
    if (earlier && [...earlier.used].every(([name, tensor]) => standsFor(find, name, tensor))) return earlier.tensor;
    const used = new Map<string, Tensor>();
    const lookup = (name: string): Tensor => memo(used, name, () => toTensor(find(name)));
    const warn = (message: string): void => {
      this.warn(message);
      this.designWarnings.add(message);
    };
    const { value, variables } = design(formula, { frame: this.frame, lookup, warn });
    this.names.add(`design(${formula.trim().replace(/\s*\n\s*/g, " ")})`, value, true);
    const tensor = new Tensor(value, columnsOf([...used.values()]));
    this.#designs.set(formula, { tensor, used });
    this.#variables.set(tensor, variables);
    return tensor;
  }

  /** The columns of the data that a design is made from, in the formula's order. */
  variablesOf(design: Tensor): DesignVariable[] {
    const variables = this.#variables.get(design);
    if (!variables) throw new ModelError("variablesOf takes what design returned.");
    return variables();
  }

  /**
   * The value as it would be with some columns replaced: `m.given(p, { treat: 1 })`. Levels and knots stay as they are.
   * A list or a vector adds an axis, with an entry for each of its values: `m.given(s, { time: [12, 60] })`.
   */
  given(value: Tensor, replacements: Replacements): Tensor {
    return given(toTensor(value), replacements, this.frame);
  }

  /**
   * Lets `given` set a scalar that is computed from the data, as it does a column. Returns the name to give it by, which
   * is the column's or the value's own if it has one.
   */
  settable(value: Tensor): string {
    const known = settableName(this.frame, value);
    if (known !== undefined) return known;
    if (value.shape.length > 0 || value.hasParameters)
      throw new ModelError("settable takes a scalar expression of the data with no parameter in it.");
    const defined = [...this.named].find(([, tensor]) => tensor === value)?.[0];
    const own = defined ?? print(entries(value.value)[0], this.names);
    const name = this.frame.table.has(own) ? `the computed ${own}` : own;
    settablesOf(this.frame).set(name, value);
    return name;
  }

  /**
   * Calls the watcher whenever `given`, or a derivative in a column, is applied to this value or to one made from it. It gets
   * the names that are set, and for `given` a function that makes the same change in any value. It may warn or throw.
   */
  watch(
    value: Tensor,
    watcher: (columns: readonly string[], change: ((value: Tensor) => Tensor) | undefined) => void,
  ): void {
    watch(this.own(value), watcher);
  }

  /** Makes a value available by a name, which unlike that of `define` is not used in messages, formulas or labels. */
  offer(name: string, value: Tensor): void {
    const copy = combine((same) => same, value);
    this.register(name, copy);
  }

  /** A vector with an entry for each level of a column: 1 at the row's level and 0 elsewhere. */
  onehot(column: string | Tensor, order: LevelOrder = {}): Tensor {
    checkOptionNames(order, ["levels", "reference"]);
    const tensor = typeof column === "string" ? this.column(column) : toTensor(column);
    const { source } = tensor;
    const x = source ? this.frame.raw(source.name) : rounded(entries(tensor.value)[0], tensor.timing?.dayLength);
    if (!source && (tensor.shape.length > 0 || usesParameters(x))) {
      throw new ModelError("onehot takes a column, or a scalar expression of the data with no parameter in it.");
    }
    const name = source?.name ?? print(entries(tensor.value)[0], this.names);
    const { value, levels: found } = this.frame.factor(name, x);
    const levels = orderLevels(name, found, order);
    return new Tensor(
      dense([{ labels: levels.map(({ label }) => label) }], indicators({ value, levels })),
      tensor.columns,
    );
  }

  /** Each entry's sum over the rows that have this row's id. An equation that uses it is clustered by the id. */
  groupSum(value: Operand, id: string | Tensor): Tensor {
    const tensor = toTensor(value);
    const key = this.column(nameOf(id, "groupsum"));
    const ids = this.frame.raw(nameOf(key, "groupsum"));
    const sumOf = (x: Scalar): Scalar => call("groupsum", mul(this.frame.probe.frequency, x), ids);
    const make = (summand: Value): Value => dense(summand.axes, entries(summand).map(sumOf));
    const sums = new Tensor(make(tensor.value), columnsOf([tensor, key]));
    sums.recipe = { kind: "entrywise", operands: [tensor], make };
    return sums;
  }

  /** As `groupSum`, for the mean. */
  groupMean(value: Operand, id: string | Tensor): Tensor {
    return this.groupSum(value, id).div(this.groupSum(1, id));
  }

  /** `base` for its first use, and then `base2`, `base3` and so on: a name for a block that was given none. */
  unusedName(base: string): string {
    const uses = (this.#uses.get(base) ?? 0) + 1;
    this.#uses.set(base, uses);
    const name = uses === 1 ? base : `${base}${uses}`;
    return this.has(name) ? this.unusedName(base) : name;
  }

  /** Names a value and returns it. Messages then use the name, and the result's `fitted` takes it. */
  define(name: string, value: Operand): Tensor {
    const tensor = this.register(name, value);
    if (!tensor.source) this.names.add(name, tensor.value);
    else if (this.frame.leaves.computed.has(tensor.source.name)) this.names.standIn(tensor.source.raw(), { name });
    return tensor;
  }

  /** @internal */
  register(name: string, value: Operand): Tensor {
    if (typeof name !== "string" || name === "") throw new ModelError("A name must be text that is not empty.");
    if (this.named.has(name)) throw new ModelError(`The name ${quote(name)} is already taken in this model.`);
    const tensor = toTensor(value);
    this.named.set(name, tensor);
    return tensor;
  }

  /** @internal */
  has(name: string): boolean {
    return this.named.has(name);
  }

  /** Adds a warning to the result. */
  warn(message: string): void {
    this.warnings.add(message);
  }
}
