import { join } from "node:path";
import ts from "@typescript/typescript6";
import { expect, test } from "vitest";
import { isLayerRule, LAYERS, layerRules } from "../scripts/layers.js";
import { read, root, scratch } from "./support/index.js";

test("the linter's rules and the manual's table are those of the one list of layers", () => {
  expect(JSON.parse(read("biome.json")).overrides.filter(isLayerRule)).toEqual(layerRules());
  const listed = [...read("docs/architecture.md").matchAll(/^\| `(src\/\w+|estimating-functions)` /gm)].map(
    ([, folder]) => folder,
  );
  expect(listed).toEqual(LAYERS);
});

test("mixing the user's coordinates with the solver's does not compile", () => {
  const source = (path) => JSON.stringify(join(root, "src", path));
  const [file] = scratch({
    "mixing.ts": `import type { Inference } from ${source("fit/inference.ts")};
import { solve } from ${source("solve/solve.ts")};
declare const inference: Inference, reporter: Parameters<typeof solve>[2], written: Inference["problem"]["stack"];
const { problem, root, goal } = inference.rooted;
solve(problem, { written, goal, start: root.theta, origin: "refit" }, reporter);
inference.covarianceOf([problem.coordinates.parametersToUser(root.theta)]);
solve(problem, { written, goal, start: inference.theta, origin: "refit" }, reporter);
solve(inference.problem, { written, goal, start: root.theta, origin: "refit" }, reporter);
inference.covarianceOf(problem.coordinates.gradientsToSolver(inference.identityGradients()));
problem.coordinates.parametersToUser(inference.theta);`,
  });
  const { options } = ts.parseJsonConfigFileContent(JSON.parse(read("tsconfig.json")), ts.sys, root);
  const program = ts.createProgram([file], { ...options, types: [] });
  const own = program.getSourceFile(file);
  const lines = program
    .getSemanticDiagnostics(own)
    .map(({ start }) => own.getLineAndCharacterOfPosition(start).line + 1);
  expect(lines).toEqual([7, 8, 9, 10]);
});
