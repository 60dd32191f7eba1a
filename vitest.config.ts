import { defineConfig } from "vitest/config";

// The linter's rule against focused tests is off because it mistakes `fit` for one; `allowOnly` does that job.
export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    allowOnly: false,
    testTimeout: 120_000,
    isolate: false,
    server: { deps: { inline: [/tfjs-core\/dist\/(?!tf-core)/] } },
  },
});
