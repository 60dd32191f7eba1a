// Compiles the SIMD kernels to WebAssembly, and writes them as a module that the bundle can hold.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const FOLDER = "src/runtime/simd/assembly";
const TARGET = "src/runtime/simd/binary.generated.ts";
const FLAGS = [
  "-O3",
  ["--enable", "simd"],
  // The kernels allocate nothing and throw nothing, and work in memory that the caller supplies.
  ["--runtime", "stub"],
  "--noAssert",
  "--importMemory",
  ["--use", "abort="],
  // Warning 112 is that not every host can exchange SIMD values with a module.
  ["--disableWarning", "112"],
].flat();

// The compiler is slow to load, so it runs only if the source, the flags or its own version have changed.
const { version } = createRequire(import.meta.url)("assemblyscript/package.json");
const sources = readdirSync(FOLDER).map((name) => readFileSync(`${FOLDER}/${name}`, "utf8"));
const hash = createHash("sha256")
  .update([...sources, ...FLAGS, version].join("\n"))
  .digest("hex");
const stamp = `// Built from source ${hash}\n`;

if (!existsSync(TARGET) || !readFileSync(TARGET, "utf8").startsWith(stamp)) {
  const { default: asc } = await import("assemblyscript/asc");
  const writeFile = (_, bytes) =>
    writeFileSync(TARGET, `${stamp}export const BINARY: string = "${Buffer.from(bytes).toString("base64")}";\n`);
  const { error } = await asc.main([`${FOLDER}/index.ts`, "--outFile", "kernels.wasm", ...FLAGS], {
    stderr: process.stderr,
    writeFile,
  });
  if (error) throw error;
}
