import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// The linter's rule against focused tests is off because it mistakes `fit` for one; `allowOnly` does that job.
export default defineConfig({
  plugins: [
    {
      name: "built-threads",
      // A thread or a child process cannot run TypeScript, so the source under test starts the built scripts.
      transform: (code, id) =>
        id.includes("/src/node/")
          ? code.replace(/"\.\/(worker|decoder)\.js"/, (_, name) =>
              JSON.stringify(new URL(`dist/${name}.js`, import.meta.url)),
            )
          : undefined,
    },
  ],
  test: {
    include: ["test/**/*.test.js"],
    allowOnly: false,
    testTimeout: 120_000,
    isolate: false,
    maxWorkers: Math.min(4, availableParallelism()),
    server: { deps: { inline: [/tfjs-core\/dist\/(?!tf-core)/] } },
  },
});
