// AssemblyScript. What the WebAssembly module exports. ../kernels.ts finds a primitive's kernel by the name map_<op>.
export {
  map_abs,
  map_add,
  map_div,
  map_eq,
  map_exp,
  map_gate,
  map_ge,
  map_gt,
  map_le,
  map_log,
  map_log1p,
  map_lt,
  map_max,
  map_min,
  map_mul,
  map_ne,
  map_neg,
  map_sigmoid,
  map_softplus,
  map_sqrt,
  map_sub,
  map_where,
} from "./maps";
export { gram, linear, moments } from "./sums";

/** The byte after the module's own constants. */
export function heapStart(): usize {
  return __heap_base;
}
