import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Rolldown } from "tsdown";

/** Writes the licence of each package that the bundle holds code of. */
export function licences(): Rolldown.Plugin {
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

/** The bundler garbles lone surrogates when it joins strings. Those of Temml are part of a pattern, so escapes can stand for them. */
export const surrogates: Rolldown.Plugin = {
  name: "surrogates",
  transform: (code, id) =>
    id.endsWith("temml.mjs")
      ? code.replace("[\\uD800-\\uDBFF][\\uDC00-\\uDFFF]", (range) => range.replaceAll("\\", "\\\\"))
      : undefined,
};
