// Runs a program over rows, one tile at a time.
import type { Kernels } from "./kernels.ts";
import type { Program, Step } from "./plan.ts";

/** Receives the outputs' values for `n` rows, starting at row `first`. They are overwritten after it returns. */
export type Visitor = (outputs: readonly Float64Array[], first: number, n: number) => void;

type Call = (columns: readonly Float64Array[], first: number, n: number) => void;

const TILE = 256;
/** Registers are a little more than a tile apart, or they would all fall on the same lines of the cache. */
const PADDING = 8;

/** A program laid out in a kernel set's heap. It is valid until another is laid out there. */
export class Machine {
  readonly #sums: Float64Array;
  readonly #calls: Call[];
  readonly #outputs: Float64Array[];

  constructor(kernels: Kernels, program: Program, inputs: Float64Array) {
    const { steps, lists, registers, uniforms } = program;
    const stride = TILE + PADDING;
    const widest = steps.reduce(
      (most, step) =>
        step.kind === "gram" ? Math.max(most, lists[step.left].length + lists[step.right].length) : most,
      0,
    );
    const scratch = registers * stride;
    const sums = scratch + (widest + 2) * stride;
    const coefficients = sums + program.sums;
    let end = 2 * (coefficients + inputs.length - uniforms);
    const starts = lists.map(({ length }) => {
      end += length;
      return end - length;
    });
    const { doubles, integers } = kernels.reserve(Math.ceil(end / 2));
    for (const [k, list] of lists.entries())
      integers.set(
        list.map((register) => register * stride),
        starts[k],
      );
    for (let k = 0; k < uniforms; k++) doubles.fill(inputs[k], k * stride, k * stride + TILE);
    doubles.set(inputs.subarray(uniforms), coefficients);

    const bind = (step: Step): Call => {
      switch (step.kind) {
        case "load":
          return (columns, first, n) => doubles.set(columns[step.column].subarray(first, first + n), step.out * stride);
        case "map": {
          const kernel = kernels.map(step.op);
          const [out, a, b = a, c = a] = [step.out, ...step.args].map((register) => register * stride);
          return (_columns, _first, n) => kernel(out, a, b, c, n);
        }
        case "linear": {
          const [out, list, p] = [step.out * stride, starts[step.list], lists[step.list].length];
          return (_columns, _first, n) => kernels.linear(out, list, p, coefficients + step.coefficients, n);
        }
        case "moments": {
          const [weight, list, p] = [step.weight * stride, starts[step.list], lists[step.list].length];
          return (_columns, _first, n) => kernels.moments(sums + step.sums, weight, list, p, n);
        }
        case "gram": {
          const [weight, left, right] = [step.weight * stride, starts[step.left], starts[step.right]];
          const [p, q] = [lists[step.left].length, lists[step.right].length];
          return (_columns, _first, n) => kernels.gram(sums + step.sums, weight, left, p, right, q, scratch, stride, n);
        }
      }
    };
    this.#calls = steps.map(bind);
    this.#sums = doubles.subarray(sums, sums + program.sums);
    this.#outputs = program.outputs.map((register) => doubles.subarray(register * stride, register * stride + TILE));
  }

  /** The sums over rows `from` to `to` of the columns. They are overwritten by the next run. */
  run(columns: readonly Float64Array[], from: number, to: number, visit?: Visitor): Float64Array {
    this.#sums.fill(0);
    for (let first = from; first < to; first += TILE) {
      const n = Math.min(TILE, to - first);
      for (const call of this.#calls) call(columns, first, n);
      visit?.(this.#outputs, first, n);
    }
    return this.#sums;
  }
}
