import { defineConfig } from "tsdown";
import { internalConstructors } from "./scripts/internal-constructors.ts";
import { licences } from "./scripts/licences.ts";
import { surrogates } from "./scripts/plugins.ts";

// The `dependencies` of package.json stay outside the bundle. Every library that parses a user's file belongs there, so
// that `npm audit` sees it and its fixes reach users without a release of this package. The other libraries are
// bundled: installed whole they weigh tens of megabytes, and loading them file by file slows each start.
export default defineConfig({
  entry: {
    index: "src/index.ts",
    "estimating-functions": "estimating-functions/index.ts",
    language: "src/language/index.ts",
    tfjs: "src/tfjs/index.ts",
    report: "src/report/index.ts",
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
  plugins: [surrogates, internalConstructors, licences],
  logLevel: "warn",
});
