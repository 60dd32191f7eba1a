// Each SIMD kernel's speed on one tile, beside the most that WebAssembly's two-lane arithmetic reaches on this machine.
import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import asc from "assemblyscript/asc";

const ROWS = 512;
const STRIDE = ROWS + 8;

/** Multiplications and additions that never leave the registers, in as many separate chains as there is room for. */
const lanes = Array.from({ length: 6 }, (_, k) => k);
const PEAK = `export function peak(n: i32, x: f64): f64 {
  const c = f64x2.splat(x);
  ${lanes.map((k) => `let a${k} = f64x2.splat(x + ${k}); let m${k} = f64x2.splat(x + ${k});`).join("\n")}
  for (let i = 0; i < n; i++) { ${lanes
    .map((k) => `a${k} = f64x2.add(a${k}, c); m${k} = f64x2.mul(m${k}, c);`)
    .join(" ")
    .repeat(4)} }
  return ${lanes.map((k) => `f64x2.extract_lane(f64x2.add(a${k}, m${k}), 0)`).join(" + ")};
}`;

const memory = new WebAssembly.Memory({ initial: 32 });
const load = (bytes) => new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: { memory } }).exports;

/** The least nanoseconds for a call. */
function time(call) {
  const runs = Array.from({ length: 30 }, () => {
    const start = performance.now();
    for (let k = 0; k < 300; k++) call();
    return ((performance.now() - start) / 300) * 1e6;
  });
  return Math.min(...runs);
}

export async function kernelFigures() {
  const { binary } = await asc.compileString(PEAK, { optimizeLevel: 3, enable: "simd" });
  setFlagsFromString("--no-liftoff");
  const { peak } = load(binary);
  const limit = (1000 * 96) / time(() => peak(1000, 1));
  const built = readFileSync(new URL("../src/runtime/simd/binary.generated.ts", import.meta.url), "utf8");
  const wasm = load(Buffer.from(/"(.*)"/.exec(built)[1], "base64"));
  const [doubles, integers] = [new Float64Array(memory.buffer), new Int32Array(memory.buffer)];
  const register = (k) => 4096 + k * STRIDE;
  const [list, sums, scratch, sparse] = [2 * 2048, register(40), register(50), register(32)];
  for (let k = 0; k < 30; k++) integers[list + k] = register(k);
  for (let i = 0; i < 32 * STRIDE; i++) doubles[register(0) + i] = 1.5 + Math.sin(i);
  for (let i = 0; i < ROWS; i++) doubles[sparse + i] = +(Math.sin(i * i) > 0.5);
  const map = (op) => () => wasm[`map_${op}`](scratch, register(0), register(1), register(2), ROWS);
  const gram = (p, weight) => () => wasm.gram(sums, weight, list, p, list, p, scratch, STRIDE, ROWS);
  // Name, call, and the additions and multiplications that a row needs.
  const kernels = [
    ["gram, 7 columns", gram(7, register(31)), 7 * 8 + 7],
    ["gram, 30 columns", gram(30, register(31)), 30 * 31 + 30],
    ["gram, 7 columns, a third of the rows", gram(7, sparse), (7 * 8 + 7) / 3],
    ["linear, 7 columns", () => wasm.linear(scratch, list, 7, register(31), ROWS), 14],
    ["moments, 7 columns", () => wasm.moments(sums, register(31), list, 7, ROWS), 28],
    ["exp", map("exp"), 40],
    ["log", map("log"), 33],
    ["mul", map("mul"), 1],
  ];
  const rows = kernels.map(([name, call, flops]) => {
    const perRow = time(call) / ROWS;
    return [name, perRow.toFixed(2), (flops / perRow).toFixed(1), `${Math.round((100 * flops) / perRow / limit)}%`];
  });
  return { limit, rows };
}
