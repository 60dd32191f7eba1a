import { firstRepeat, memo } from "../base/arrays.ts";
import { DataError, type Location, ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { quote, suggest } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import { sub } from "../tensor/arithmetic.ts";
import { describeShape } from "../tensor/axis.ts";
import type { CallNode } from "../tensor/node.ts";
import { columnsIn, isNode, type ParameterNode } from "../tensor/node.ts";
import { summariesIn } from "../tensor/summaries.ts";
import { columnsOf, type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { entries, scalar } from "../tensor/value.ts";
import { BlockCalls, onAvailableRows, summedColumnsOf } from "./available.ts";
import { ClaimBuilder } from "./claims.ts";
import { checkStack, type Declaration, type Statement, stack } from "./declaration.ts";
import { DerivedValues, type DeriveOptions, type TestOptions } from "./derived-values.ts";
import type { Diagnosis } from "./diagnosis.ts";
import { beginningOf, type Exclusion, type FirstFit, type SolverChoices } from "./first-fits.ts";
import { likelySlips } from "./likely-slips.ts";
import { type ParameterOptions, Parameters, type Shape } from "./parameters.ts";
import { withMeansReplaced } from "./plain-means.ts";
import { slipsInComparisons, subsetBesideMeans } from "./slips-across-rows.ts";
import { checkClosed, UnitBuilder } from "./unit-builder.ts";
import { nameOf } from "./value-builder.ts";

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

/** Declares a model on one table. Write each expression for a single row, as a paper prints it. */
export class ModelBuilder extends UnitBuilder {
  /** @internal The line of the model file that is being declared. */
  location: Location | undefined;
  /** @internal */
  readonly statements: Statement[] = [];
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
  readonly blockCalls: BlockCalls;
  readonly #pilotStatements: Statement[] = [];
  readonly #parameters: Parameters;
  readonly #required: Tensor[] = [];
  readonly #derivedValues = new DerivedValues();
  /** The parameter that stands for each mean in a derived value. */
  readonly #derivedMeans = new Map<CallNode, ParameterNode>();
  readonly #missingOption: string | undefined;
  #isClosed = false;

  /** @internal `missing` is the fit's option of that name. */
  constructor(frame: Frame, missing?: string) {
    super(frame);
    this.#missingOption = missing;
    this.blockCalls = new BlockCalls(frame, this.statements);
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

  /** Makes the groups of rows that share an id the independent units, unless the fit is given coarser clusters. */
  override cluster(id: string | Tensor): void {
    this.require(this.column(nameOf(id, "cluster")));
    this.units.add(nameOf(id, "cluster"));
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

  /** @internal Whether the statement, or what it optimises, has a name such as `b.beta`, from a block that was called from JavaScript. */
  isOfUnseenBlock(statement: Statement): boolean {
    if (statement.location || this.blockCalls.callOf(statement)) return false;
    const optimized = statement.goal?.over?.map((index) => this.#parameters.nodes[index].name.split("[")[0]) ?? [];
    const names = [...this.named].flatMap(([name, value]) => (value === statement.tensor ? name : []));
    return [...names, ...optimized].some((name) => name.includes("."));
  }

  /** The statements as they are summed. */
  #summed(statements: readonly Statement[], parameterCount = this.parameterCount): readonly Statement[] {
    const implicit = new Set(this.#derivedMeans.values());
    const declared = this.#parameters.nodes
      .slice(0, parameterCount)
      .flatMap((node) => (implicit.has(node) ? [] : node.index));
    return statements.map((given) => {
      const { goal } = given;
      // An objective is by default in all the parameters that the user has declared.
      const statement =
        goal && !goal.over && implicit.size > 0 ? { ...given, goal: { ...goal, over: declared } } : given;
      return this.usesAvailableCases ? onAvailableRows(statement, this.frame) : statement;
    });
  }

  /** The value as a function of parameters. Each mean in it becomes one, with the equation of a mean. */
  #withMeansSolved(name: string, value: Operand): Tensor {
    const tensor = toTensor(value);
    if (!tensor.source) checkClosed(tensor, name);
    return withMeansReplaced(tensor, (node) =>
      node.op === "mean"
        ? memo(this.#derivedMeans, node, () => this.#declareMean(name, node, tensor.columns))
        : this.frame.probe.summarize([node]).max[0],
    );
  }

  /** `needed` has the columns that a row must have, if the mean reads them. */
  #declareMean(name: string, mean: CallNode, needed: ReadonlySet<string>): ParameterNode {
    const title = this.unusedName(`${name}.mean`);
    const [parameter] = entries(this.param(title, { hidden: true }).value);
    const columns = columnsIn([mean]).flatMap((column) => (needed.has(column.name) ? column.name : []));
    this.equation(`${title}.score`, new Tensor(scalar(sub(mean.args[0], parameter)), new Set(columns)));
    return parameter as ParameterNode;
  }

  /** The value in the rows of a subset, and 0 in the others. */
  #within(value: Tensor, subset: Operand | undefined): Tensor {
    checkClosed(toTensor(value), "This equation");
    if (subset === undefined) return toTensor(value);
    const condition = this.own(subset);
    if (condition.shape.length > 0) throw new ModelError("A subset is one condition on the row, such as age > 40.");
    if (condition.hasParameters) throw new ModelError("A subset cannot depend on parameters.");
    const isMet = condition.notEqual(0).logicalAnd(condition.isNaN().logicalNot());
    if (this.summarize(isMet).max[0] === 0) throw new DataError("The subset has no rows.");
    checkClosed(condition, "The subset");
    this.checkWholeGroups(toTensor(value), isMet);
    const slip = subsetBesideMeans(toTensor(value), condition);
    if (slip) this.warn(slip);
    return toTensor(value).where(condition, 0);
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

  /** The value of that name. In claims, a statement with no name has one from its place: `equation2`, `objective1`. */
  value(name: string): Tensor {
    const found = this.named.get(name);
    if (found) return found;
    const derived = this.#derivedValues.derived.find((entry) => entry.name === name);
    if (derived) return new Tensor(scalar(derived.value));
    throw new ModelError(`The model has no value ${quote(name)}. ${suggest(name, [...this.named.keys()], "names")}`);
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
    if (name !== undefined) this.register(name, tensor);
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
    checkClosed(condition, "exclude");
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
    if (name !== undefined) this.register(name, tensor);
    this.statements.push({ name, tensor, goal: { sign, over }, location: this.location });
  }

  /** Reports a function of the parameters, with inference by the delta method. With null, it reports that there is none. */
  derive(name: string, value: Operand | null, options: DeriveOptions = {}): Tensor {
    const tensor = this.register(
      name,
      value === null ? new Tensor(scalar(Number.NaN)) : this.#withMeansSolved(name, value),
    );
    this.#derivedValues.derive(name, tensor, this.location, options, value === null);
    return tensor;
  }

  /** Tests that functions of the parameters are all zero. The result's statistics gain `name`, `nameDf` and `namePValue`. */
  test(name: string, value: Operand, options: TestOptions = {}): void {
    this.#checkOpen();
    this.#derivedValues.test(name, this.register(name, this.#withMeansSolved(name, value)), this.location, options);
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
    checkClosed(toTensor(value), name);
    this.kept.set(name, this.own(value));
  }

  /** @internal The part of the finished model that is fitted first, as a model by itself. */
  beginningOf(whole: Declaration, { parameterCount, statements }: FirstFit): Declaration {
    return beginningOf(whole, parameterCount, this.#summed(statements, parameterCount), (name) => this.hasColumn(name));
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
      (name) => this.named.has(name) || this.frame.table.has(name),
    );
    checkStack(equations, parameters, groups);
    for (const slip of likelySlips({ equations, groups }, this.named.values(), this.frame)) this.warn(slip);
    const tensors = equations.map(({ tensor }) => tensor);
    for (const slip of slipsInComparisons(tensors, this.frame.probe, this.names)) this.warn(slip);
    for (const { name, tensor } of equations) this.named.set(name, tensor);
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
