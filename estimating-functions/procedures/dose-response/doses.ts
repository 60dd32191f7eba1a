// The rows in order of dose, and smooth functions of the dose that are too costly to compute at every one.

/** Columns with an entry for each row, in order of dose. */
export interface Rows {
  readonly doses: Float64Array;
  /** How many times the row occurs, and the sampling weight of each. */
  readonly counts: Float64Array;
  readonly weights: Float64Array;
}

/** The first position whose dose fails the test. */
export function firstFailing(doses: ArrayLike<number>, test: (dose: number) => boolean): number {
  let [low, high] = [0, doses.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(doses[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The positions, from and up to, of the doses that are less than h from a. */
export function windowOf(doses: Float64Array, a: number, h: number): [number, number] {
  return [firstFailing(doses, (dose) => a - dose >= h), firstFailing(doses, (dose) => dose - a < h)];
}

/** The dose of the given rank, from 0, when rows are counted with their frequencies. */
export function doseOfRank({ doses, counts }: Rows, rank: number): number {
  let [i, seen] = [0, counts[0]];
  while (seen <= rank && i + 1 < doses.length) seen += counts[++i];
  return doses[i];
}

/** Sums over all rows at every dose are made up to this many pairs. */
const MOST_PAIRS = 2.5e7;
const [STEPS, ENDS, CHECKS] = [400, 40, 64];

/** A function of the dose, known at the nodes. They are all the doses, or else enough of them for cubic interpolation. */
export class Grid {
  readonly nodes: Float64Array;
  readonly isExact: boolean;
  /** The largest relative error that has been seen. */
  error = 0;
  readonly #distinct: Float64Array;

  constructor(doses: Float64Array, mostPairs = MOST_PAIRS) {
    const distinct = doses.filter((dose, i) => dose !== doses[i - 1]);
    const last = distinct.length - 1;
    const [width, stride] = [(distinct[last] - distinct[0]) / STEPS, distinct.length / STEPS];
    let kept = 0;
    const isNode = (_: number, i: number): boolean => {
      const isDue = i < ENDS || i > last - ENDS || i - kept >= stride || distinct[i + 1] - distinct[kept] > width;
      if (isDue) kept = i;
      return isDue;
    };
    this.#distinct = distinct;
    this.nodes = distinct.length * doses.length <= mostPairs ? distinct : distinct.filter(isNode);
    this.isExact = this.nodes.length === distinct.length;
  }

  /** Calls `add` with the nodes, by position, whose values make up the value at a, and with their weights. */
  spread(a: number, add: (node: number, weight: number) => void): void {
    const { nodes } = this;
    const next = firstFailing(nodes, (node) => node < a);
    if (nodes[next] === a) {
      add(next, 1);
      return;
    }
    const first = Math.max(0, Math.min(nodes.length - 4, next - 2));
    for (let j = first; j < first + 4; j++) {
      let weight = 1;
      for (let k = first; k < first + 4; k++) if (k !== j) weight *= (a - nodes[k]) / (nodes[j] - nodes[k]);
      add(j, weight);
    }
  }

  /** Functions at the points, which lie among the doses. Errors are measured at some doses between nodes. */
  evaluate(exactly: (points: Float64Array) => Float64Array[], points: Float64Array): Float64Array[] {
    const interpolate = (known: Float64Array, at: Float64Array): Float64Array =>
      at.map((a) => {
        let value = 0;
        this.spread(a, (node, weight) => {
          value += weight * known[node];
        });
        return value;
      });
    const known = exactly(this.nodes);
    const nodes = new Set(this.nodes);
    const between = this.#distinct.filter((dose) => !nodes.has(dose));
    const checks = between.filter((_, i) => i % Math.ceil(between.length / CHECKS) === 0);
    for (const [k, exact] of exactly(checks).entries()) {
      const size = known[k].reduce((most, value) => Math.max(most, Math.abs(value)), 1e-300);
      for (const [i, value] of interpolate(known[k], checks).entries())
        this.error = Math.max(this.error, Math.abs(value - exact[i]) / size);
    }
    return known.map((values) => interpolate(values, points));
  }
}
