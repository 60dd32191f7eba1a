// Compiles the SIMD kernels to WebAssembly, and writes them as a module that the bundle can hold.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";

const folder = "src/runtime/simd/assembly";
const target = "src/runtime/simd/binary.generated.ts";
const flags = [
  "-O3",
  "--runtime",
  "stub",
  "--enable",
  "simd",
  "--noAssert",
  "--importMemory",
  "--use",
  "abort=",
  "--disableWarning",
  "112",
];

const sources = readdirSync(folder).map((name) => readFileSync(`${folder}/${name}`, "utf8"));
const stamp = `// Built from source ${createHash("sha256")
  .update([...sources, ...flags].join("\n"))
  .digest("hex")}\n`;

if (!existsSync(target) || !readFileSync(target, "utf8").startsWith(stamp)) {
  const { default: asc } = await import("assemblyscript/asc");
  const writeFile = (_, bytes) =>
    writeFileSync(target, `${stamp}export const BINARY: string = "${Buffer.from(bytes).toString("base64")}";\n`);
  const { error } = await asc.main([`${folder}/index.ts`, "--outFile", "kernels.wasm", ...flags], {
    stderr: process.stderr,
    writeFile,
  });
  if (error) throw error;
}
