import { defineConfig } from "tsdown";
import { licences } from "../scripts/licences.ts";
import { surrogates } from "../scripts/plugins.ts";

// The folder dist is the whole site.
export default defineConfig({
  entry: ["page.ts", "worker.ts"],
  platform: "neutral",
  inputOptions: { resolve: { mainFields: ["module", "main"] } },
  deps: { alwaysBundle: () => true, onlyBundle: false },
  loader: { ".mest": "text", ".csv": "text" },
  copy: ["index.html", "page.css"],
  dts: false,
  minify: true,
  checks: { pluginTimings: false },
  plugins: [surrogates, licences],
});
