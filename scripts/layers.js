// The layers of the source, and the linter's rules that hold them. Run this file to write those rules into biome.json.
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

/** A folder imports only from those before it. */
export const LAYERS = [
  "src/base",
  "src/tensor",
  "src/data",
  "src/model",
  "src/runtime",
  "src/problem",
  "src/system",
  "src/search",
  "src/solve",
  "src/variance",
  "src/fit",
  "src/result",
  "src/formulas",
  "src/verify",
  "src/simulate",
  "src/language",
  "src/tfjs",
  "src/report",
  "estimating-functions",
  "src/node",
  "src/cli",
];

/** The first layer that the engine's entry point, src/index.ts, does not load. */
const BEYOND_ENGINE = "src/language";
/** From this layer on, Node's own modules may be imported. */
const FIRST_WITH_NODE = "src/node";
/** This layer may use the engine only through its entry point and that of the language. */
const PUBLIC_API_ONLY = "estimating-functions";

function pathsInto(layers) {
  return layers.length === 0 ? [] : [`**/{${layers.map((layer) => basename(layer))}}/**`];
}

function override(includes, group, message, allowsNode) {
  const noRestrictedImports = { level: "error", options: { patterns: [{ group, message }] } };
  const correctness = { noNodejsModules: allowsNode ? "off" : "error" };
  return { includes: [includes], linter: { rules: { style: { noRestrictedImports }, correctness } } };
}

function overrideFor(layer, position) {
  if (layer === PUBLIC_API_ONLY)
    return override(
      `${layer}/**`,
      ["**/src/*/**", "!**/src/language/index.ts"],
      "Methods use only src/index.ts and src/language/index.ts.",
      false,
    );
  const later = [...pathsInto(LAYERS.slice(position + 1)), "../index.ts"];
  const message = "A folder imports only from those before it in scripts/layers.js.";
  return override(`${layer}/**`, later, message, position >= LAYERS.indexOf(FIRST_WITH_NODE));
}

export function layerRules() {
  const beyond = pathsInto(LAYERS.slice(LAYERS.indexOf(BEYOND_ENGINE)));
  const entryPoint = override("src/index.ts", beyond, "The engine's entry point loads none of these.", false);
  return [...LAYERS.map(overrideFor), entryPoint];
}

export function isLayerRule({ linter }) {
  return linter?.rules?.style?.noRestrictedImports !== undefined;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const path = new URL("../biome.json", import.meta.url);
  const config = JSON.parse(readFileSync(path, "utf8"));
  config.overrides = [...config.overrides.filter((rule) => !isLayerRule(rule)), ...layerRules()];
  writeFileSync(path, `${JSON.stringify(config, null, 2)}\n`);
}
