// The kernels in WebAssembly SIMD. A primitive that has none runs in TypeScript, on the same memory.
import type { Heap, Kernels, MapKernel } from "../kernels.ts";
import { plainMap } from "../plain-kernels.ts";
import { BINARY } from "./binary.generated.ts";

type VectorKernels = Pick<Kernels, "linear" | "moments" | "gram">;

interface Exports extends VectorKernels {
  /** The first byte after the module's own constants. */
  heapStart(): number;
  readonly [kernel: `map_${string}`]: MapKernel | undefined;
}

/** The little of WebAssembly that is used. Its own types come only with those of the DOM. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { readonly buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Exports };
};

/** A page of WebAssembly memory is 64 kB. */
const DOUBLES_IN_PAGE = 2 ** 13;
/** The heap starts at 4 MB, which holds most models. A larger one gets half as much again to spare. */
const FIRST_SIZE = 2 ** 19;
const GROWTH = 1.5;
/** The heap starts on a line of the cache. */
const BYTES_IN_LINE = 64;
const DOUBLES_IN_LINE = 8;

function vectorKernelsOf({ linear, moments, gram }: Exports): VectorKernels {
  return { linear, moments, gram };
}

/** A new instance of the module, with a new memory of `size` doubles. */
function instantiate(module: object, size: number): { wasm: Exports; heap: Heap } {
  const memory = new WebAssembly.Memory({ initial: Math.ceil(size / DOUBLES_IN_PAGE) });
  const heap = { doubles: new Float64Array(memory.buffer), integers: new Int32Array(memory.buffer) };
  return { wasm: new WebAssembly.Instance(module, { env: { memory } }).exports, heap };
}

/** Undefined where WebAssembly or its SIMD is missing or forbidden. */
export function simdKernels(): Kernels | undefined {
  let module: object;
  let current: ReturnType<typeof instantiate>;
  try {
    module = new WebAssembly.Module(Uint8Array.from(atob(BINARY), (c) => c.charCodeAt(0)));
    current = instantiate(module, FIRST_SIZE);
  } catch {
    return undefined;
  }
  const kernels: Kernels = {
    origin: DOUBLES_IN_LINE * Math.ceil(current.wasm.heapStart() / BYTES_IN_LINE),
    reserve(size) {
      // The memory is replaced, never grown. Growing it would detach its buffer, after which V8 checks every typed
      // array in the process at each access.
      if (size > current.heap.doubles.length) {
        current = instantiate(module, GROWTH * size);
        Object.assign(kernels, vectorKernelsOf(current.wasm));
      }
      return current.heap;
    },
    map: (op, doubles) => current.wasm[`map_${op}`] ?? plainMap(op, doubles),
    ...vectorKernelsOf(current.wasm),
  };
  return kernels;
}
