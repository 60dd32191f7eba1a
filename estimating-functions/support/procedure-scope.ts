import type { ModelBuilder } from "../../src/index.ts";
import { type BlockOptions, BlockScope } from "./scope.ts";

/** For a procedure's own use of a block: its coefficients are reported as `name`, and its cut points as `cut`. */
export function procedureScope(m: ModelBuilder, name: string, options?: BlockOptions): BlockScope {
  const reported: Readonly<Record<string, string>> = { beta: name, cut: "cut" };
  return new BlockScope(m, name, (part) => reported[part] ?? `${name} ${part}`, options);
}
