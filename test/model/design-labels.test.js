import { expect, test } from "vitest";
import { expectClose, fitText } from "../support/index.js";

const gapOf = (first, second) =>
  fitText(`a = linear(y, design(${first}))\nc = linear(y, design(${second}))\nderive gap = a.beta - c.beta`);

test("an interaction is one column in whichever order it is written", () => {
  const result = gapOf("severity * age", "age * severity");
  expectClose(
    result.select("gap").estimates.map(({ estimate }) => estimate),
    [0, 0, 0, 0],
    1e-9,
    1,
  );
  expect(result.warnings.join()).not.toMatch(/by position/);
});

test.each([
  ["treated + age + severity", "age + treated + income", /treated meets age/],
  ["arm", 'factor(arm, ref = "placebo")', /arm=low meets arm=high/],
])("the columns of %s and of %s pair with a warning", (first, second, message) => {
  expect(gapOf(first, second).warnings.join()).toMatch(message);
});

test("designs that differ only by a column in the same place pair without one", () => {
  expect(gapOf("treated + age", "treated + severity").warnings.join()).not.toMatch(/by position/);
});

test("Stata's prefix for a factor gets our spelling", () => {
  expect(() => fitText("a = linear(y, design(i.site))")).toThrow(/factor\(site\)/);
});
