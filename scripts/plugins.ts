import type { Rolldown } from "tsdown";

/** The bundler garbles lone surrogates when it joins strings. Those of Temml are part of a pattern, so escapes can stand for them. */
export const surrogates: Rolldown.Plugin = {
  name: "surrogates",
  transform: (code, id) =>
    id.endsWith("temml.mjs")
      ? code.replace("[\\uD800-\\uDBFF][\\uDC00-\\uDFFF]", (range) => range.replaceAll("\\", "\\\\"))
      : undefined,
};
