// Cells: groups of rows that a design tells apart. If a level of a treatment never occurs in one, a model of the treatment
// has no finite maximum, and that level's outcome model cannot be fitted there.
import { expression, type ModelBuilder, type Tensor } from "../../src/index.ts";

/** That a column of the data has a level, or that a column of the design is above or below a bound. */
export type Condition =
  | { readonly column: string; readonly level: string }
  | { readonly label: string; readonly relation: ">" | "<"; readonly bound: number };

interface Cell {
  /** In words, such as "school = 3". */
  readonly description: string;
  /** What all its rows meet, and no others. */
  readonly conditions: readonly Condition[];
  /** 1 in the cell's rows, and 0 in the others. */
  readonly indicator: Tensor;
  /**
   * A value that is above 0 in the cell and 0 elsewhere. A model can single the cell out only if its design spans this.
   * It is undefined if the indicator is itself a column of the design.
   */
  readonly witness?: Tensor;
}

export interface EmptyCell extends Cell {
  /** The level that never occurs in the cell. */
  readonly level: string;
}

/** For each factor and each column with two values, by name: the cells that it divides the rows into. */
type Partitions = ReadonlyMap<string, readonly Cell[]>;

/** An interaction with more cells than this is not searched, since each cell costs a sum for each level. */
const MOST_CROSSED_CELLS = 5000;

// A design labels a factor's column as "school=3", and an interaction as "school=3:age".
function partsOf(label: string): string[] {
  return label.split(":");
}

function factorOf(part: string, factors: Partitions): string | undefined {
  return [...factors.keys()].find((name) => part.startsWith(`${name}=`));
}

/** A cell for each level of each factor. */
function cellsOfFactors(m: ModelBuilder, X: Tensor): Partitions {
  const labels = X.labels();
  const factors = new Map<string, Cell[]>();
  for (const { name, levels } of m.variablesOf(X)) {
    const cellOf = (level: string): Cell => {
      const indicator = m.column(name).equal(level);
      const isColumn = labels.includes(`${name}=${level}`);
      return {
        description: `${name} = ${level}`,
        conditions: [{ column: name, level }],
        indicator,
        witness: isColumn ? undefined : indicator,
      };
    };
    if (levels) factors.set(name, levels.map(cellOf));
  }
  return factors;
}

/** Two cells for each numeric column that varies: its rows above its least value, and its rows below its greatest. */
function cellsOfNumbers(m: ModelBuilder, X: Tensor, factors: Partitions): { binary: Partitions; others: Cell[] } {
  const binary = new Map<string, Cell[]>();
  const others: Cell[] = [];
  const labels = X.labels().filter((label) => !partsOf(label).some((part) => factorOf(part, factors)));
  if (labels.length === 0) return { binary, others };
  const V = X.gather(labels);
  const { min, max } = m.summarize(V);
  const isAtAnEnd = expression("V == low | V == high", { V, low: m.constant(min), high: m.constant(max) });
  const isBinary = m.summarize(isAtAnEnd).min;
  for (const [k, label] of labels.entries()) {
    const x = V.at(label);
    const low = min[k];
    const high = max[k];
    if (low === high) continue;
    const cells: Cell[] = [
      {
        description: isBinary[k] ? `${label} = ${high}` : `${label} > ${low}`,
        conditions: [{ label, relation: ">", bound: low }],
        indicator: x.greater(low),
        witness: expression("x - low", { x, low }),
      },
      {
        description: isBinary[k] ? `${label} = ${low}` : `${label} < ${high}`,
        conditions: [{ label, relation: "<", bound: high }],
        indicator: x.less(high),
        witness: expression("high - x", { x, high }),
      },
    ];
    if (isBinary[k]) binary.set(label, cells);
    else others.push(...cells);
  }
  return { binary, others };
}

function intersection(a: Cell, b: Cell): Cell {
  const indicator = a.indicator.mul(b.indicator);
  return {
    description: `${a.description} and ${b.description}`,
    conditions: [...a.conditions, ...b.conditions],
    indicator,
    witness: indicator,
  };
}

/** For each interaction in the design of two or more partitions, every crossing of their cells. */
function cellsOfInteractions(X: Tensor, factors: Partitions, partitions: Partitions): Cell[] {
  const interactions = new Map<string, (readonly Cell[])[]>();
  for (const label of X.labels()) {
    const variables = partsOf(label).map((part) => factorOf(part, factors) ?? part);
    const names = variables.filter((name) => partitions.has(name));
    const crossed = names.map((name) => partitions.get(name) ?? []);
    const size = crossed.reduce((product, cells) => product * cells.length, 1);
    if (names.length > 1 && size <= MOST_CROSSED_CELLS) interactions.set(names.join(":"), crossed);
  }
  return [...interactions.values()].flatMap((crossed) =>
    crossed.reduce((left, right) => left.flatMap((a) => right.map((b) => intersection(a, b)))),
  );
}

function cellsOf(m: ModelBuilder, X: Tensor): Cell[] {
  const factors = cellsOfFactors(m, X);
  const { binary, others } = cellsOfNumbers(m, X, factors);
  const partitions = new Map([...factors, ...binary]);
  return [...[...partitions.values()].flat(), ...others, ...cellsOfInteractions(X, factors, partitions)];
}

/** Those of the `emptyCells` that a model on X can single out, so that they leave it without an estimate. */
export function spannedEmptyCells(m: ModelBuilder, D: Tensor, X: Tensor): EmptyCell[] {
  return emptyCells(m, D, X).filter(({ witness }) => !witness || m.aliased(m.concat(X, witness)).at(-1) === true);
}

/** The cells of the design X that have rows, but none with some level of the one-hot D. */
export function emptyCells(m: ModelBuilder, D: Tensor, X: Tensor): EmptyCell[] {
  const cells = cellsOf(m, X);
  if (cells.length === 0) return [];
  const levels = D.labels();
  const indicators = m.concat(...cells.map(({ indicator }) => indicator));
  const counts = m.summarize(indicators.outerProduct(D)).sum;
  return cells.flatMap((cell, c) => {
    const byLevel = counts.slice(c * levels.length, (c + 1) * levels.length);
    if (byLevel.every((count) => count === 0)) return [];
    return levels.filter((_, t) => byLevel[t] === 0).map((level) => ({ ...cell, level }));
  });
}
