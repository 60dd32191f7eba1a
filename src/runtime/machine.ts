// Runs a program over rows, one tile at a time.
import { once } from "../base/arrays.ts";
import type { Heap, Kernels } from "./kernels.ts";
import { cross, locator, lookUp, scatter, tally } from "./levels.ts";
import { plainKernels } from "./plain-kernels.ts";
import type { Program, Step } from "./plan.ts";
import { simdKernels } from "./simd/kernels.ts";

/** Receives the outputs' values for `n` rows, starting at row `first`. They are overwritten after it returns. */
export type Visitor = (outputs: readonly Float64Array[], first: number, n: number) => void;

type Call = (n: number) => void;

/** Registers are a little more than a tile apart, or they would all fall on the same lines of the cache. */
const PADDING = 8;

/** Rows in a tile: fewer if there are many registers, so that they stay in cache. */
function tileFor({ registers }: Program): number {
  return registers > 2000 ? 64 : registers > 200 ? 256 : registers > 40 ? 512 : 1024;
}

/** A program laid out in a kernel set's heap. Only the machine that was last started can run. */
class Machine {
  readonly heap: Heap;
  readonly #program: Program;
  readonly #tile: number;
  readonly #origin: number;
  readonly #coefficients: number;
  readonly #listStart: number;
  readonly #lists: Int32Array;
  readonly #sums: Float64Array;
  readonly #outputs: Float64Array[];
  /** A step is a call, or for a load the column and the address to copy it to. */
  readonly #steps: (Call | readonly [column: number, address: number])[];

  constructor(kernels: Kernels, program: Program, inputCount: number) {
    const { steps, lists, registers, uniforms } = program;
    const tile = tileFor(program);
    const stride = tile + PADDING;
    const address = (register: number): number => kernels.origin + register * stride;
    const widest = steps.reduce(
      (most, step) =>
        Math.max(
          most,
          step.lists.reduce((total, list) => total + lists[list].length, 0),
        ),
      0,
    );
    const scratch = address(registers);
    const sums = scratch + (widest + 4) * stride;
    const coefficients = sums + program.sums;
    this.#listStart = 2 * (coefficients + inputCount - uniforms);
    this.#lists = Int32Array.from(lists.flat(), address);
    let end = 0;
    const starts = lists.map(({ length }) => {
      end += length;
      return end - length;
    });
    this.heap = kernels.reserve(Math.ceil((this.#listStart + end) / 2));
    const h = this.heap.doubles;

    const bind = (step: Step): Call | readonly [number, number] => {
      const [out, a, b = a, c = a] = [step.out, ...step.args].map(address);
      const [left, right] = step.lists.map((list) => this.#listStart + starts[list]);
      const [p, q] = step.lists.map((list) => lists[list].length);
      const [coefficient, sum, size] = [coefficients + step.at, sums + step.at, step.size ?? 0];
      switch (step.kind) {
        case "load":
          return [step.at, out];
        case "map": {
          const kernel = kernels.map(step.op ?? "add", h);
          return (n) => kernel(out, a, b, c, n);
        }
        case "linear":
          return (n) => kernels.linear(out, left, p, coefficient, n);
        case "moments":
          return (n) => kernels.moments(sum, a, left, p, n);
        case "gram":
          return (n) => kernels.gram(sum, a, left, p, right, q, scratch, stride, n);
        case "locate": {
          const locate = locator(step.codes ?? []);
          return (n) => locate(h, out, a, n);
        }
        case "lookUp":
          return (n) => lookUp(h, out, a, coefficient, n);
        case "tally":
          return (n) => tally(h, sum, a, b, size, n);
        case "scatter":
          return (n) => scatter(h, sum, a, b, this.heap.integers.subarray(left, left + p), n);
        case "cross":
          return (n) => cross(h, sum, a, b, c, size, n);
      }
    };
    this.#program = program;
    this.#tile = tile;
    this.#origin = kernels.origin;
    this.#coefficients = coefficients;
    this.#steps = steps.map(bind);
    this.#sums = h.subarray(sums, sums + program.sums);
    this.#outputs = program.outputs.map((register) => h.subarray(address(register), address(register) + tile));
  }

  /** `rows` is the most that any run will have. */
  start(inputs: Float64Array, rows: number): this {
    const { doubles, integers } = this.heap;
    const { uniforms } = this.#program;
    integers.set(this.#lists, this.#listStart);
    for (let k = 0, at = this.#origin; k < uniforms; k++, at += this.#tile + PADDING)
      doubles.fill(inputs[k], at, at + Math.min(this.#tile, rows + PADDING));
    for (let k = uniforms; k < inputs.length; k++) doubles[this.#coefficients + k - uniforms] = inputs[k];
    return this;
  }

  /** The sums over some rows, the first of which is row `first` of the table. They are overwritten by the next run. */
  run(columns: readonly Float64Array[], first: number, rows: number, visit?: Visitor): Float64Array {
    this.#sums.fill(0);
    for (let from = 0; from < rows; from += this.#tile) {
      const n = Math.min(this.#tile, rows - from);
      for (const step of this.#steps) {
        if (typeof step === "function") step(n);
        else this.heap.doubles.set(columns[step[0]].subarray(from, from + n), step[1]);
      }
      visit?.(this.#outputs, first + from, n);
    }
    return this.#sums;
  }
}

/** SIMD where it runs, unless the environment variable MESTIMATE_KERNELS is `plain`. */
export const defaultKernels = once(
  (): Kernels => (globalThis.process?.env?.MESTIMATE_KERNELS !== "plain" && simdKernels()) || plainKernels,
);

const machines = new WeakMap<Program, Machine>();

/** The program's machine, started. */
export function machineFor(program: Program, inputs: Float64Array, rows: number): Machine {
  const kernels = defaultKernels();
  if (machines.get(program)?.heap !== kernels.reserve(0))
    machines.set(program, new Machine(kernels, program, inputs.length));
  return (machines.get(program) as Machine).start(inputs, rows);
}
