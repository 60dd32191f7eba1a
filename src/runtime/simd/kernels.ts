// The kernels in WebAssembly SIMD. A primitive that has none runs in TypeScript, on the same memory.
import type { Heap, Kernels, MapKernel } from "../kernels.ts";
import { plainMap } from "../plain-kernels.ts";
import { BINARY } from "./binary.generated.ts";

interface Exports extends Pick<Kernels, "linear" | "moments" | "gram"> {
  heapStart(): number;
  readonly [kernel: `map_${string}`]: MapKernel | undefined;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { readonly buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const DOUBLES_IN_PAGE = 2 ** 13;
const FIRST_SIZE = 2 ** 19;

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
  const sums = ({ linear, moments, gram }: Exports): Pick<Kernels, "linear" | "moments" | "gram"> => ({
    linear,
    moments,
    gram,
  });
  const kernels: Kernels = {
    origin: 8 * Math.ceil(current.wasm.heapStart() / 64),
    reserve(size) {
      // Growing a memory detaches its buffer, after which V8 checks every typed array in the process at each access.
      if (size > current.heap.doubles.length) {
        current = instantiate(module, 1.5 * size);
        Object.assign(kernels, sums(current.wasm));
      }
      return current.heap;
    },
    map: (op, doubles) => current.wasm[`map_${op}`] ?? plainMap(op, doubles),
    ...sums(current.wasm),
  };
  return kernels;
}
