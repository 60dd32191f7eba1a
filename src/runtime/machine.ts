// Runs a program over rows, one tile at a time. A machine lays the program out in the kernels' heap, in this order:
//
//   registers      a run of one tile's values for each, the uniform ones first
//   scratch        room for the `gram` kernel
//   sums           what the pass adds up
//   coefficients   the parameters that `linear` and `lookUp` steps read
//   lists          as integers, the register addresses of each vector's entries
import { once } from "../base/arrays.ts";
import { type Heap, type Kernels, SPARE_RUNS } from "./kernels.ts";
import { cross, locator, lookUp, scatter, tally } from "./levels.ts";
import { plainKernels } from "./plain-kernels.ts";
import type { Program, Step } from "./plan.ts";
import { simdKernels } from "./simd/kernels.ts";

/** Receives the outputs' values for `n` rows, starting at row `first`. They are overwritten after it returns. */
export type Visitor = (outputs: readonly Float64Array[], first: number, n: number) => void;

/** A step with its addresses filled in: a kernel to call on a tile of n rows, or a column to copy into a register. */
type BoundStep = ((n: number) => void) | { readonly column: number; readonly address: number };

/**
 * Registers are this much more than a tile apart, or they would all fall on the same lines of the cache. It also lets
 * a SIMD kernel work on up to 8 rows at a time, and overrun the last.
 */
const PADDING = 8;

/** An integer address is twice the address of the double in the same place. */
const INTEGERS_PER_DOUBLE = 2;

/** Rows in a tile. Longer tiles need fewer calls, but many registers stay in cache only if they are short. */
function tileFor({ registers }: Program): number {
  if (registers > 2000) return 64;
  if (registers > 200) return 256;
  if (registers > 40) return 512;
  return 1024;
}

/** The most entries that any one step reads through lists. */
function widestStep({ steps, lists }: Program): number {
  let widest = 0;
  for (const step of steps) {
    const width = step.lists.reduce((total, list) => total + lists[list].length, 0);
    widest = Math.max(widest, width);
  }
  return widest;
}

/** A program laid out in a kernel set's heap. All machines share that heap, so only the one last started can run. */
class Machine {
  readonly heap: Heap;
  readonly #program: Program;
  readonly #tile: number;
  /** The addresses of the first register, the first coefficient and the first list. */
  readonly #origin: number;
  readonly #coefficients: number;
  readonly #listStart: number;
  /** The contents of all the lists, end to end. */
  readonly #lists: Int32Array;
  readonly #sums: Float64Array;
  readonly #outputs: Float64Array[];
  readonly #steps: BoundStep[];

  constructor(kernels: Kernels, program: Program, inputCount: number) {
    const { steps, lists, registers, uniforms } = program;
    const tile = tileFor(program);
    const stride = tile + PADDING;
    const address = (register: number): number => kernels.origin + register * stride;
    const scratch = address(registers);
    const sums = scratch + (widestStep(program) + SPARE_RUNS) * stride;
    const coefficients = sums + program.sums;
    const coefficientCount = inputCount - uniforms;
    this.#listStart = INTEGERS_PER_DOUBLE * (coefficients + coefficientCount);
    this.#lists = Int32Array.from(lists.flat(), address);
    const listAddresses: number[] = [];
    let end = this.#listStart;
    for (const list of lists) {
      listAddresses.push(end);
      end += list.length;
    }
    this.heap = kernels.reserve(Math.ceil(end / INTEGERS_PER_DOUBLE));
    const h = this.heap.doubles;

    const bind = (step: Step): BoundStep => {
      const out = address(step.out);
      // A kernel ignores the arguments that it lacks, so any address serves for those.
      const [a, b = a, c = a] = step.args.map(address);
      const [left, right] = step.lists.map((list) => listAddresses[list]);
      const [p, q] = step.lists.map((list) => lists[list].length);
      const firstCoefficient = coefficients + step.at;
      const firstSum = sums + step.at;
      const dummyCount = step.size ?? 0;
      switch (step.kind) {
        case "load":
          return { column: step.at, address: out };
        case "map": {
          const kernel = kernels.map(step.op ?? "add", h);
          return (n) => kernel(out, a, b, c, n);
        }
        case "linear":
          return (n) => kernels.linear(out, left, p, firstCoefficient, n);
        case "moments":
          return (n) => kernels.moments(firstSum, a, left, p, n);
        case "gram":
          return (n) => kernels.gram(firstSum, a, left, p, right, q, scratch, stride, n);
        case "locate": {
          const locate = locator(step.codes ?? []);
          return (n) => locate(h, out, a, n);
        }
        case "lookUp":
          return (n) => lookUp(h, out, a, firstCoefficient, n);
        case "tally":
          return (n) => tally(h, firstSum, a, b, dummyCount, n);
        case "scatter":
          return (n) => scatter(h, firstSum, a, b, this.heap.integers.subarray(left, left + p), n);
        case "cross":
          return (n) => cross(h, firstSum, a, b, c, dummyCount, n);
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

  /** Writes the lists and a plan's inputs into the heap. `rows` is the most that any run will have. */
  start(inputs: Float64Array, rows: number): this {
    const { doubles, integers } = this.heap;
    const { uniforms } = this.#program;
    integers.set(this.#lists, this.#listStart);
    const stride = this.#tile + PADDING;
    const rowsRead = Math.min(this.#tile, rows + PADDING);
    for (let k = 0; k < uniforms; k++) {
      const register = this.#origin + k * stride;
      doubles.fill(inputs[k], register, register + rowsRead);
    }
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
        else {
          // For a short run, making a view of the column would take longer than copying it.
          const column = columns[step.column];
          this.heap.doubles.set(column.length === n ? column : column.subarray(from, from + n), step.address);
        }
      }
      visit?.(this.#outputs, first + from, n);
    }
    return this.#sums;
  }
}

/** The SIMD kernels where they can run, unless the environment variable MESTIMATE_KERNELS is `plain`. */
export const defaultKernels = once((): Kernels => {
  if (globalThis.process?.env?.MESTIMATE_KERNELS === "plain") return plainKernels;
  return simdKernels() ?? plainKernels;
});

const machines = new WeakMap<Program, Machine>();

/** The program's machine, started. It is built anew if the heap has been replaced by a larger one. */
export function machineFor(program: Program, inputs: Float64Array, rows: number): Machine {
  const kernels = defaultKernels();
  const currentHeap = kernels.reserve(0);
  let machine = machines.get(program);
  if (machine?.heap !== currentHeap) {
    machine = new Machine(kernels, program, inputs.length);
    machines.set(program, machine);
  }
  return machine.start(inputs, rows);
}
