import { firstRepeat, memo } from "../base/arrays.ts";
import { DataError, type Location, MestimateError, ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { count, quote, suggest } from "../base/words.ts";
import { type DesignVariable, design } from "../data/formula/design.ts";
import { type Frame, indicators } from "../data/frame.ts";
import { type LevelOrder, orderLevels } from "../data/levels.ts";
import { mul } from "../tensor/arithmetic.ts";
import { describeShape, type Label } from "../tensor/axis.ts";
import { Names } from "../tensor/names.ts";
import { isNode, type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { summariesIn } from "../tensor/summaries.ts";
import { columnsOf, combine, type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { concat, dense, entries, scalar, type Value } from "../tensor/value.ts";
import { watch } from "../tensor/watchers.ts";
import { type BlockCall, lacksAny, mayHold, onAvailableRows, summedColumnsOf } from "./available.ts";
import { ClaimBuilder } from "./claims.ts";
import { checkStack, type Declaration, type Statement, stack } from "./declaration.ts";
import { DerivedValues, type DeriveOptions, type TestOptions } from "./derived-values.ts";
import type { Diagnosis } from "./diagnosis.ts";
import type { Exclusion, FirstFit, SolverChoices } from "./first-fits.ts";
import { given, type Replacements } from "./given.ts";
import { Inspector } from "./inspector.ts";
import { likelySlips } from "./likely-slips.ts";
import { type ParameterOptions, Parameters, type Shape } from "./parameters.ts";
import { settableName, settablesOf } from "./settable.ts";

export interface ObjectiveOptions {
  /** The parameters to optimise. The default is all of the model's. */
  readonly over?: readonly Tensor[];
  /** What claims and messages call the objective. */
  readonly name?: string;
  /** The objective is summed over the rows where this is not 0. */
  readonly subset?: Operand;
}

export interface EquationOptions {
  /**
   * Says that the equation's sums over groups of this id only remove an effect of each group, as the within
   * transformation does. Each row's value is then that row's own score, so `hac` may take the place of the clusters.
   */
  readonly absorbs?: string | Tensor;
  /** The equation is summed over the rows where this is not 0. In the others it counts as 0, even if it is NaN. */
  readonly subset?: Operand;
}

function nameOf(column: string | Tensor, user: string): string {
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

/** Declares a model on one table. Write each expression for a single row, as a paper prints it. */
export class ModelBuilder extends Inspector {
  /** @internal */
  readonly frame: Frame;
  /** @internal The line of the model file that is being declared. */
  location: Location | undefined;
  /** @internal */
  readonly warnings = new Set<string>();
  /** @internal Those of the warnings that come from designs, and so from the rows at hand. */
  readonly designWarnings = new Set<string>();
  /** @internal Columns whose missing cells the model deals with itself. */
  readonly exempt = new Set<string>();
  /** @internal */
  readonly statements: Statement[] = [];
  /** @internal */
  readonly names = new Names();
  /** @internal */
  readonly checks: ((diagnosis: Diagnosis) => void)[] = [];
  /** @internal */
  readonly claimBuilder = new ClaimBuilder();
  /** @internal */
  readonly claimSets: ((c: ClaimBuilder) => void)[] = [];
  /** @internal Columns whose groups are the independent units. */
  readonly units = new Set<string>();
  /** @internal */
  readonly kept = new Map<string, Tensor>();
  /** @internal */
  readonly exclusions: Exclusion[] = [];
  /** @internal The fit whose estimates are the model's start. */
  pilotFit: FirstFit | undefined;
  /** @internal */
  readonly solverChoices: SolverChoices = {};
  /** @internal The calls of blocks that a model's text has made. */
  readonly blockCalls: BlockCall[] = [];
  /** @internal With available cases: for each of those calls, the columns with gaps that an earlier declaration found in it. */
  gapsOfBlocks: readonly (readonly string[])[] = [];
  readonly #pilotStatements: Statement[] = [];
  readonly #uses = new Map<string, number>();
  readonly #values = new Map<string, Tensor>();
  readonly #columns = new Map<string, Tensor>();
  /** Each design by its formula, with the values that its names stood for. */
  readonly #designs = new Map<string, { tensor: Tensor; used: ReadonlyMap<string, Tensor> }>();
  readonly #parameters: Parameters;
  readonly #variables = new Map<Tensor, () => DesignVariable[]>();
  readonly #required: Tensor[] = [];
  readonly #derivedValues = new DerivedValues();
  readonly #missingOption: string | undefined;
  #isClosed = false;

  /** @internal `missing` is the fit's option of that name. */
  constructor(frame: Frame, missing?: string) {
    super();
    this.#missingOption = missing;
    this.frame = frame;
    this.#parameters = new Parameters(frame.leaves);
  }

  /** Refuses to add to a model that has been solved, since what is added would have no estimate. */
  #checkOpen(): void {
    if (!this.#isClosed) return;
    throw new ModelError(
      "The model is complete, so no parameter, equation, block or test can be added here. Declare it in the model's own function, and fit again.",
    );
  }

  /** How many parameters have been declared so far, counting every entry. */
  get parameterCount(): number {
    return this.#parameters.nodes.length;
  }

  /** A column of the data. A text column can be compared with a level using `equal`. */
  column(name: string): Tensor {
    return memo(this.#columns, name, () => {
      const { frame } = this;
      const raw = frame.raw(name);
      const value = raw.labels ? () => scalar(frame.number(name)) : scalar(raw);
      return new Tensor(value, new Set([name]), { name, matches: (level) => frame.matches(name, level) });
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

  /** Scalars and vectors joined into one vector. */
  concat(...parts: Operand[]): Tensor {
    const tensors = parts.map(toTensor);
    const known = [...this.#values];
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
    const defined = [...this.#values].find(([, tensor]) => tensor === value)?.[0];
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
    this.#register(name, copy);
  }

  /** Makes the groups of rows that share an id the independent units, unless the fit is given coarser clusters. */
  cluster(id: string | Tensor): void {
    this.require(this.column(nameOf(id, "cluster")));
    this.units.add(nameOf(id, "cluster"));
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

  /** Drops the rows that lack a column of these values, although no equation may use it. */
  require(...values: Tensor[]): void {
    this.#required.push(...values.map(toTensor));
  }

  /** @internal What is done with missing values, as the fit or else the model chooses. */
  get missingAction(): string | undefined {
    return this.#missingOption ?? this.solverChoices.missing;
  }

  /** @internal Whether a missing value takes a row only out of the equations that need it. */
  get usesAvailableCases(): boolean {
    return this.missingAction === "available";
  }

  /** @internal The columns that a row must have. */
  get needed(): Set<string> {
    const { statements } = this;
    const ofEquations = this.usesAvailableCases
      ? summedColumnsOf(statements)
      : columnsOf(statements.map(({ tensor }) => tensor));
    return new Set([...ofEquations, ...columnsOf(this.#required)].filter((name) => !this.exempt.has(name)));
  }

  /** @internal Runs a block with the subset that it was given, less the rows that it loses with available cases. */
  callBlock<S, T>(subset: S, declare: (subset: S | Tensor) => T): T {
    const { frame, statements, blockCalls } = this;
    const columns = this.gapsOfBlocks[blockCalls.length] ?? [];
    const given = subset instanceof Tensor && subset.shape.length === 0 ? subset : undefined;
    const isNarrowed = columns.length > 0 && (subset === undefined || given !== undefined);
    const lacks = isNarrowed ? lacksAny(columns, frame) : 0;
    const rows = given && isNarrowed ? call("and", lacks, mayHold(entries(given.value)[0])) : lacks;
    const own: Statement[] = [];
    blockCalls.push({ statements: own, loss: { rows, columns: isNarrowed ? columns : [] } });
    const before = statements.length;
    const result = declare(isNarrowed ? new Tensor(scalar(call("not", lacks))).logicalAnd(given ?? 1) : subset);
    own.push(...statements.slice(before));
    return result;
  }

  /** @internal Whether the statement, or what it optimises, has a name such as `b.beta`, from a block that was called from JavaScript. */
  isOfUnseenBlock(statement: Statement): boolean {
    if (statement.location || this.blockCalls.some(({ statements }) => statements.includes(statement))) return false;
    const optimized = statement.goal?.over?.map((index) => this.#parameters.nodes[index].name.split("[")[0]) ?? [];
    const names = [...this.#values].flatMap(([name, value]) => (value === statement.tensor ? name : []));
    return [...names, ...optimized].some((name) => name.includes("."));
  }

  /** The statements as they are summed. */
  #summed(statements: readonly Statement[]): readonly Statement[] {
    return this.usesAvailableCases ? statements.map((statement) => onAvailableRows(statement, this.frame)) : statements;
  }

  /** The value in the rows of a subset, and 0 in the others. */
  #within(value: Tensor, subset: Operand | undefined): Tensor {
    if (subset === undefined) return toTensor(value);
    const condition = this.own(subset);
    if (condition.shape.length > 0) throw new ModelError("A subset is one condition on the row, such as age > 40.");
    if (condition.hasParameters) throw new ModelError("A subset cannot depend on parameters.");
    const isMet = condition.notEqual(0).logicalAnd(condition.isNaN().logicalNot());
    if (this.summarize(isMet).max[0] === 0) throw new DataError("The subset has no rows.");
    return toTensor(value).where(condition, 0);
  }

  /** A vector with an entry for each level of a column: 1 at the row's level and 0 elsewhere. */
  onehot(column: string | Tensor, order: LevelOrder = {}): Tensor {
    checkOptionNames(order, ["levels", "reference"]);
    const tensor = typeof column === "string" ? this.column(column) : toTensor(column);
    const { source } = tensor;
    const x = source ? this.frame.raw(source.name) : entries(tensor.value)[0];
    if (!source && (tensor.shape.length > 0 || usesParameters(x))) {
      throw new ModelError("onehot takes a column, or a scalar expression of the data with no parameter in it.");
    }
    const name = source?.name ?? print(x, this.names);
    const { value, levels: found } = this.frame.factor(name, x);
    const levels = orderLevels(name, found, order);
    return new Tensor(
      dense([{ labels: levels.map(({ label }) => label) }], indicators({ value, levels })),
      tensor.columns,
    );
  }

  /** Declares a scalar parameter. */
  param(name: string, options?: ParameterOptions): Tensor;
  /** Declares a parameter with an entry for each label of its shape: `m.param("delta", [X, D.rest()])`. */
  param(name: string, shape: Shape, options?: ParameterOptions): Tensor;
  param(name: string, second?: Shape | ParameterOptions, third?: ParameterOptions): Tensor {
    this.#checkOpen();
    const shaped = second instanceof Tensor || typeof second === "number" || Array.isArray(second);
    const options = ((shaped ? third : second) ?? {}) as ParameterOptions;
    return this.define(name, this.#parameters.add(name, shaped ? (second as Shape) : [], options, this.location));
  }

  /** Names a value and returns it. Messages then use the name, and the result's `fitted` takes it. */
  define(name: string, value: Operand): Tensor {
    const tensor = this.#register(name, value);
    if (!tensor.source) this.names.add(name, tensor.value);
    return tensor;
  }

  #register(name: string, value: Operand): Tensor {
    if (typeof name !== "string" || name === "") throw new ModelError("A name must be text that is not empty.");
    if (this.#values.has(name)) throw new ModelError(`The name ${quote(name)} is already taken in this model.`);
    const tensor = toTensor(value);
    this.#values.set(name, tensor);
    return tensor;
  }

  /** @internal */
  has(name: string): boolean {
    return this.#values.has(name);
  }

  /** The value of that name. In claims, a statement with no name has one from its place: `equation2`, `objective1`. */
  value(name: string): Tensor {
    const found = this.#values.get(name);
    if (found) return found;
    const derived = this.#derivedValues.derived.find((entry) => entry.name === name);
    if (derived) return new Tensor(scalar(derived.value));
    throw new ModelError(`The model has no value ${quote(name)}. ${suggest(name, [...this.#values.keys()], "names")}`);
  }

  /** Declares that every entry sums to zero over the rows. The order of equations does not matter. */
  equation(psi: Tensor, options?: EquationOptions): Tensor;
  /** Declares an equation, and names it. */
  equation(name: string, psi: Tensor, options?: EquationOptions): Tensor;
  equation(first: string | Tensor, second?: Tensor | EquationOptions, third?: EquationOptions): Tensor {
    this.#checkOpen();
    const name = typeof first === "string" && second !== undefined ? first : undefined;
    // A call such as parts.forEach(m.equation, m) passes a position second.
    const options =
      (name !== undefined ? third : typeof second === "object" ? (second as EquationOptions) : undefined) ?? {};
    checkOptionNames(options, ["absorbs", "subset"]);
    const absorbs = options.absorbs === undefined ? undefined : nameOf(options.absorbs, "absorbs");
    const tensor = this.#within((name === undefined ? first : second) as Tensor, options.subset);
    if (name !== undefined) this.#register(name, tensor);
    this.statements.push({ name, tensor, absorbs, location: this.location });
    return tensor;
  }

  /** Runs a block for its parameters and its fitted values, and leaves out its equations, so that others can settle them. */
  withoutEquations<T>(declare: () => T): T {
    const before = this.statements.length;
    const result = declare();
    this.#required.push(...this.statements.splice(before).map(({ tensor }) => tensor));
    return result;
  }

  #soFar(): FirstFit {
    const statements = [...this.statements, ...this.#pilotStatements];
    return { parameterCount: this.parameterCount, statements, location: this.location };
  }

  #needAllRowsFor(what: string): void {
    if (this.frame.probe.holdsSample) throw new ModelError(`A model with ${what} cannot be fitted from sums.`);
  }

  /** @internal The equations that `declare` adds are solved first, with all before them, and only give the start. */
  pilot(declare: () => void): void {
    this.#needAllRowsFor("a pilot");
    const before = this.statements.length;
    declare();
    const own = this.statements.splice(before);
    if (own.length === 0) throw new ModelError("This pilot has no equation.");
    this.#required.push(...own.map(({ tensor }) => tensor));
    this.#pilotStatements.push(...own);
    this.pilotFit = this.#soFar();
  }

  /** @internal Leaves out the rows where the condition holds at the estimates of the pilot, or else of the model so far. */
  exclude(condition: Tensor): void {
    this.#needAllRowsFor("exclude");
    if (condition.shape.length > 0 || summariesIn(entries(condition.value)).length > 0)
      throw new ModelError("exclude takes one condition on the row, such as min(e) < 0.05.");
    this.require(condition);
    this.exclusions.push({ condition, firstFit: this.pilotFit ?? this.#soFar(), location: this.location });
  }

  /** Declares an objective whose sum over the rows is to be largest. Its gradient is the estimating function. */
  maximize(objective: Tensor, options: ObjectiveOptions = {}): void {
    this.#optimize(1, toTensor(objective), options);
  }

  /** Declares an objective whose sum over the rows is to be smallest. Its gradient is the estimating function. */
  minimize(objective: Tensor, options: ObjectiveOptions = {}): void {
    this.#optimize(-1, toTensor(objective), options);
  }

  #optimize(sign: 1 | -1, objective: Tensor, options: ObjectiveOptions): void {
    this.#checkOpen();
    checkOptionNames(options, ["over", "name", "subset"]);
    const tensor = this.#within(objective, options.subset);
    const { axes } = tensor.value;
    if (axes.length > 0)
      throw new ModelError(
        `An objective is a scalar, but this is ${describeShape(axes)}. For a linear predictor write dot(X, b), and to add up the entries, sum.`,
      );
    const nodes = options.over && [options.over].flat().flatMap((part) => entries(toTensor(part).value));
    this.frame.leaves.checkOwn(nodes ?? []);
    const over = nodes?.map((x) => (isNode(x) && x.kind === "parameter" ? x.index : -1));
    if (over && (over.length === 0 || over.includes(-1) || firstRepeat(over) !== undefined)) {
      throw new ModelError("over takes parameters, each once.");
    }
    const { name } = options;
    if (name !== undefined) this.#register(name, tensor);
    this.statements.push({ name, tensor, goal: { sign, over }, location: this.location });
  }

  /** Reports a function of the parameters, with inference by the delta method. With null, it reports that there is none. */
  derive(name: string, value: Operand | null, options: DeriveOptions = {}): Tensor {
    const tensor = this.#register(name, value === null ? new Tensor(scalar(Number.NaN)) : value);
    this.#derivedValues.derive(name, tensor, this.location, options, value === null);
    return tensor;
  }

  /** Tests that functions of the parameters are all zero. The result's statistics gain `name`, `nameDf` and `namePValue`. */
  test(name: string, value: Operand, options: TestOptions = {}): void {
    this.#checkOpen();
    this.#derivedValues.test(name, this.#register(name, value), this.location, options);
  }

  /** Reports only these estimates, and any that other calls add. `"beta"` stands for every `beta[...]`. */
  select(...names: string[]): void {
    this.#derivedValues.selection = [...(this.#derivedValues.selection ?? []), ...names];
  }

  /** States claims about the model. The function runs only under `verify`. */
  claims(state: (c: ClaimBuilder) => void): void {
    this.claimSets.push(state);
  }

  /** Adds a check that runs when the solver has finished or failed. It can warn, or throw an error of its own. */
  diagnose(check: (diagnosis: Diagnosis) => void): void {
    this.checks.push(check);
  }

  /** Makes a value one of those that `--save-rows` writes for each row. */
  keep(name: string, value: Tensor): void {
    this.kept.set(name, this.own(value));
  }

  /** Adds a warning to the result. */
  warn(message: string): void {
    this.warnings.add(message);
  }

  /** @internal The part of the finished model that is fitted first, as a model by itself. */
  beginningOf(whole: Declaration, { parameterCount, statements }: FirstFit): Declaration {
    const isEarly = (index: number): boolean => index < parameterCount;
    const parameters = whole.parameters.slice(0, parameterCount);
    const groups = whole.groups.filter(({ indices }) => indices.every(isEarly));
    const equations = stack(this.#summed(statements), parameters, (name) => this.frame.table.has(name));
    checkStack(equations, parameters, groups);
    return {
      ...whole,
      parameters,
      groups,
      equations,
      start: whole.start.slice(0, parameterCount),
      dependentStarts: new Map([...whole.dependentStarts].filter(([index]) => isEarly(index))),
    };
  }

  /** @internal Closes the model, and returns what it has come to. */
  finish(): Declaration {
    const { nodes: parameters, groups, start, started, dependentStarts, hidden } = this.#parameters;
    const { derived, hypotheses, selection } = this.#derivedValues;
    for (const { tensor } of this.statements) this.own(tensor);
    const functions = [...derived, ...hypotheses.flatMap(({ restrictions }) => restrictions)];
    this.frame.leaves.checkOwn(functions.map(({ value }) => value));
    const twice = firstRepeat([...parameters, ...derived].map(({ name }) => name));
    if (twice !== undefined) throw new ModelError(`Two estimates are both named ${twice}. Give them distinct labels.`);
    const equations = stack(
      this.#summed(this.statements),
      parameters,
      (name) => this.#values.has(name) || this.frame.table.has(name),
    );
    checkStack(equations, parameters, groups);
    for (const slip of likelySlips({ equations, groups }, this.#values.values(), this.frame)) this.warn(slip);
    for (const { name, tensor } of equations) this.#values.set(name, tensor);
    this.#isClosed = true;
    this.claimBuilder.equations = equations;
    return {
      parameters,
      equations,
      dependentStarts,
      names: this.names,
      leaves: this.frame.leaves,
      groups,
      start: Float64Array.from(start),
      started,
      hidden,
      derived: [...derived],
      hypotheses,
      selection,
    };
  }
}
