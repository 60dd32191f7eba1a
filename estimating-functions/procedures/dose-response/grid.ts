// Smooth functions of the dose that cost a sum over all rows at each dose. In large data they are computed at some doses,
// the nodes, and interpolated by cubics between those.
import { firstFailing } from "./sorted-rows.ts";

/** Every dose is a node up to this many pairs of a dose and a row, past which the sums would take most of the time. */
const MOST_PAIRS = 2.5e7;
/** Nodes are no further apart than this fraction of the doses' range, or of their number. */
const STEPS = 400;
/** So many doses at each end are all nodes, since a density may change fast there. */
const END_DOSES = 40;
/** At about this many doses between nodes, the function is also computed exactly, to measure the error. */
const CHECKS = 64;
/** A cubic goes through four nodes. */
const STENCIL = 4;
/** Keeps a function that is 0 everywhere from having a relative error of 0 / 0. */
const TINY = 1e-300;

function chooseNodes(distinct: Float64Array): Float64Array {
  const last = distinct.length - 1;
  const widestGap = (distinct[last] - distinct[0]) / STEPS;
  const mostSkipped = distinct.length / STEPS;
  const nodes: number[] = [];
  let previous = 0;
  for (let i = 0; i <= last; i++) {
    const isAtEnd = i < END_DOSES || i > last - END_DOSES;
    if (isAtEnd || i - previous >= mostSkipped || distinct[i + 1] - distinct[previous] > widestGap) {
      nodes.push(distinct[i]);
      previous = i;
    }
  }
  return Float64Array.from(nodes);
}

export class Grid {
  readonly nodes: Float64Array;
  /** Whether every dose is a node. */
  readonly isExact: boolean;
  /** The largest error that `evaluate` has seen, relative to the function's size. */
  error = 0;
  readonly #distinct: Float64Array;

  /** `doses` are every row's, in order. */
  constructor(doses: Float64Array, mostPairs = MOST_PAIRS) {
    const distinct = doses.filter((dose, i) => dose !== doses[i - 1]);
    this.#distinct = distinct;
    this.nodes = distinct.length * doses.length <= mostPairs ? distinct : chooseNodes(distinct);
    this.isExact = this.nodes.length === distinct.length;
  }

  /** Lagrange's interpolation: calls `visit` with the position and the weight of each node that makes up the value at a. */
  eachWeight(a: number, visit: (node: number, weight: number) => void): void {
    const { nodes } = this;
    const next = firstFailing(nodes, (node) => node < a);
    if (nodes[next] === a) {
      visit(next, 1);
      return;
    }
    const first = Math.max(0, Math.min(nodes.length - STENCIL, next - STENCIL / 2));
    for (let j = first; j < first + STENCIL; j++) {
      let weight = 1;
      for (let k = first; k < first + STENCIL; k++) if (k !== j) weight *= (a - nodes[k]) / (nodes[j] - nodes[k]);
      visit(j, weight);
    }
  }

  #interpolate(atNodes: Float64Array, points: Float64Array): Float64Array {
    return points.map((a) => {
      let value = 0;
      this.eachWeight(a, (node, weight) => {
        value += weight * atNodes[node];
      });
      return value;
    });
  }

  /** Some of the doses that are not nodes, evenly spread. */
  #checkPoints(): Float64Array {
    const nodes = new Set(this.nodes);
    const between = this.#distinct.filter((dose) => !nodes.has(dose));
    const stride = Math.ceil(between.length / CHECKS);
    return between.filter((_, i) => i % stride === 0);
  }

  /** Several functions at the points, which lie among the doses. `exactly` computes each of them at any doses. */
  evaluate(exactly: (points: Float64Array) => Float64Array[], points: Float64Array): Float64Array[] {
    const atNodes = exactly(this.nodes);
    const checks = this.#checkPoints();
    for (const [k, exact] of exactly(checks).entries()) {
      const size = atNodes[k].reduce((most, value) => Math.max(most, Math.abs(value)), TINY);
      for (const [i, value] of this.#interpolate(atNodes[k], checks).entries())
        this.error = Math.max(this.error, Math.abs(value - exact[i]) / size);
    }
    return atNodes.map((values) => this.#interpolate(values, points));
  }
}
