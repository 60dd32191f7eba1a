// Groups of rows that a design tells apart, and the levels of an outcome that never occur in them.
import type { ModelBuilder, Tensor } from "../../src/index.ts";

type Cell = readonly [description: string, indicator: Tensor, witness?: Tensor];

export interface EmptyCell {
  readonly level: string;
  /** In words, such as "school = 3". */
  readonly cell: string;
  readonly indicator: Tensor;
  /** Is above 0 in the cell and 0 elsewhere. Only if the design spans it can a model single the cell out. Undefined if the cell is a column. */
  readonly witness?: Tensor;
}

const MOST_CROSSED = 5000;

/** The levels of each factor, both values of a binary column, all but each end of another, and the crossings that interact. */
function cellsOf(m: ModelBuilder, X: Tensor): Cell[] {
  const labels = X.labels();
  const partitions = new Map<string, Cell[]>();
  for (const { name, levels } of m.variablesOf(X)) {
    const cellOf = (level: string): Cell => {
      const indicator = m.column(name).equal(level);
      return [`${name} = ${level}`, indicator, labels.includes(`${name}=${level}`) ? undefined : indicator];
    };
    if (levels) partitions.set(name, levels.map(cellOf));
  }
  const factors = [...partitions.keys()];
  const factorOf = (part: string): string | undefined => factors.find((name) => part.startsWith(`${name}=`));
  const plain = labels.filter((label) => !label.split(":").some(factorOf));
  const signed: Cell[] = [];
  if (plain.length > 0) {
    const V = X.gather(plain);
    const { min, max } = m.summarize(V);
    const isBinary = m.summarize(V.equal(m.constant(min)).logicalOr(V.equal(m.constant(max)))).min;
    for (const [k, label] of plain.entries()) {
      if (min[k] === max[k]) continue;
      const [high, low] = isBinary[k] ? [`= ${max[k]}`, `= ${min[k]}`] : [`> ${min[k]}`, `< ${max[k]}`];
      const cells: Cell[] = [
        [`${label} ${high}`, V.at(label).greater(min[k]), V.at(label).sub(min[k])],
        [`${label} ${low}`, V.at(label).less(max[k]), V.at(label).neg().add(max[k])],
      ];
      if (isBinary[k]) partitions.set(label, cells);
      else signed.push(...cells);
    }
  }
  const terms = labels.map((label) =>
    label
      .split(":")
      .map((part) => factorOf(part) ?? part)
      .filter((name) => partitions.has(name)),
  );
  const crossed = [...new Map(terms.map((names) => [names.join(":"), names])).values()].flatMap((names) => {
    const parts = names.map((name) => partitions.get(name) ?? []);
    if (parts.length < 2 || parts.reduce((size, cells) => size * cells.length, 1) > MOST_CROSSED) return [];
    return parts.reduce((left, right) =>
      left.flatMap(([a, u]) => right.map(([b, v]): Cell => [`${a} and ${b}`, u.mul(v), u.mul(v)])),
    );
  });
  return [...[...partitions.values()].flat(), ...signed, ...crossed];
}

/** The cells of the design X that have rows, but none with some level of the one-hot D. */
export function emptyCells(m: ModelBuilder, D: Tensor, X: Tensor): EmptyCell[] {
  const cells = cellsOf(m, X);
  if (cells.length === 0) return [];
  const levels = D.labels();
  const counts = m.summarize(m.concat(...cells.map(([, indicator]) => indicator)).outerProduct(D)).sum;
  return cells.flatMap(([cell, indicator, witness], c) => {
    const own = counts.slice(c * levels.length, (c + 1) * levels.length);
    return own.some((count) => count > 0)
      ? levels.filter((_, t) => own[t] === 0).map((level) => ({ level, cell, indicator, witness }))
      : [];
  });
}
