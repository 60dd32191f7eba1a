// The kernels in WebAssembly SIMD. A primitive that has none runs in TypeScript, on the same memory.
import type { Heap, Kernels, MapKernel } from "../kernels.ts";
import { plainMap } from "../plain-kernels.ts";
import { BINARY } from "./binary.generated.ts";

interface Exports extends Pick<Kernels, "linear" | "moments" | "gram"> {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  heapStart(): number;
  readonly [kernel: `map_${string}`]: MapKernel | undefined;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

const PAGE = 2 ** 16;

/** Undefined where WebAssembly or its SIMD is missing or forbidden. */
export function simdKernels(): Kernels | undefined {
  let wasm: Exports;
  try {
    wasm = new WebAssembly.Instance(new WebAssembly.Module(Uint8Array.from(atob(BINARY), (c) => c.charCodeAt(0))))
      .exports;
  } catch {
    return undefined;
  }
  const { memory, linear, moments, gram } = wasm;
  const view = (): Heap => ({ doubles: new Float64Array(memory.buffer), integers: new Int32Array(memory.buffer) });
  let heap = view();
  return {
    origin: 8 * Math.ceil(wasm.heapStart() / 64),
    reserve(size) {
      if (size > heap.doubles.length) {
        memory.grow(Math.ceil((8 * size - memory.buffer.byteLength) / PAGE));
        heap = view();
      }
      return heap;
    },
    map: (op, doubles) => wasm[`map_${op}`] ?? plainMap(op, doubles),
    linear,
    moments,
    gram,
  };
}
