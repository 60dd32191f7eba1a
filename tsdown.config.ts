import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineConfig, type Rolldown } from "tsdown";

/** Writes the licence of each package that the bundle holds code of. */
function licences(): Rolldown.Plugin {
  return {
    name: "licences",
    generateBundle(_, bundle) {
      const modules = Object.values(bundle).flatMap((file) => (file.type === "chunk" ? file.moduleIds : []));
      const folders = new Set(
        modules.flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []),
      );
      const owners = new Map<string, string[]>();
      for (const folder of [...folders].sort()) {
        const files = readdirSync(folder).filter((name) => /^(licen[cs]e|notice)/i.test(name));
        const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
        const text = files.map((file) => readFileSync(join(folder, file), "utf8").trim()).join("\n\n") || license;
        owners.set(text, [...(owners.get(text) ?? []), name]);
      }
      const source = [...owners]
        .map(([text, names]) => `${names.join("\n")}\n\n${text}\n`)
        .join(`\n${"=".repeat(80)}\n\n`);
      if (source) this.emitFile({ type: "asset", fileName: "THIRD-PARTY-LICENSES.txt", source });
    },
  };
}

// Libraries are bundled: installed whole they weigh tens of megabytes, and loading them file by file slows each start.
export default defineConfig({
  entry: {
    index: "src/index.ts",
    "estimating-functions": "estimating-functions/index.ts",
    language: "src/language/index.ts",
    tfjs: "src/tfjs/index.ts",
    node: "src/node/index.ts",
    worker: "src/node/worker.ts",
    simulator: "src/node/simulator.ts",
    study: "src/cli/study.ts",
    decoder: "src/node/formats/decoder.ts",
    cli: "src/cli/main.ts",
  },
  platform: "neutral",
  inputOptions: { resolve: { mainFields: ["module", "main"] } },
  deps: { neverBundle: [/^node:/, "fs"], alwaysBundle: [/tfjs-core\/dist\//], onlyBundle: false },
  dts: true,
  outputOptions: { comments: false },
  checks: { pluginTimings: false },
  plugins: [licences()],
  logLevel: "warn",
});
