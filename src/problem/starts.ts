// Values that the user gives to parameters by name: starts, and the null values of a score test.
import { OptionError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";
import type { Declaration } from "../model/declaration.ts";

/** Values by name, for a whole parameter or one entry: `{ sigma: 1, "beta[age]": 0.1, delta: [0, 1] }`. */
export type ParameterValues = Readonly<Record<string, number | readonly number[]>>;

/** The entries that a name stands for: one, or all of a parameter's. */
function indicesOf({ groups, parameters }: Declaration, name: string): readonly number[] {
  const tidy = (text: string): string =>
    text
      .normalize()
      .replace(/\s*,\s*/g, ", ")
      .replaceAll('"', "");
  const exact =
    groups.find((group) => group.name === name)?.indices ?? parameters.find((entry) => entry.name === name)?.index;
  const indices = [exact ?? parameters.flatMap((entry) => (tidy(entry.name) === tidy(name) ? entry.index : []))].flat();
  if (indices.length > 0) return indices;
  const known = [...new Set([...groups, ...parameters].map((parameter) => parameter.name))];
  throw new OptionError(
    `A value is given for ${quote(name)}, which is not a parameter. ${suggest(name, known, "parameters")}`,
  );
}

/** The values by the parameters' indices. One for a single entry overrides that for its whole parameter. */
export function byIndex(
  declaration: Declaration,
  given: ParameterValues,
  role: "start" | "null value",
): Map<number, number> {
  const targets = Object.entries(given).map(([name, value]) => {
    const indices = indicesOf(declaration, name);
    const values = [value].flat();
    if ((values.length !== 1 && values.length !== indices.length) || !values.every(Number.isFinite)) {
      throw new OptionError(
        `The ${role} of ${name} must be one finite number${indices.length > 1 ? `, or ${indices.length} of them` : ""}.`,
      );
    }
    return { indices, values };
  });
  targets.sort((a, b) => b.indices.length - a.indices.length);
  return new Map(targets.flatMap(({ indices, values }) => indices.map((index, k) => [index, values[k] ?? values[0]])));
}

/** The declaration with these starts in place of its own, so that those parameters do not start from others. */
export function withStarts(declaration: Declaration, values: ReadonlyMap<number, number>): Declaration {
  if (values.size === 0) return declaration;
  return {
    ...declaration,
    start: declaration.start.map((own, index) => values.get(index) ?? own),
    started: new Set([...declaration.started, ...values.keys()]),
    dependentStarts: new Map([...declaration.dependentStarts].filter(([index]) => !values.has(index))),
  };
}
