// A sum over pairs loops over the side that has fewer classes, and must not depend on which that is.
import { describe, test } from "vitest";
import { expectClose, fitText, random, rowsOf } from "../support/index.js";

const draw = random(3);
const data = rowsOf(300, (i) => ({ x: draw.normal(), few: Math.round(3 * draw.normal()) / 3, w: 1 + (i % 3) }));
const total = data.reduce((sum, { w }) => sum + w, 0);

const CONDITIONS = {
  1: () => 1,
  "(other > own(mine) - 0.5) * (other < own(mine) + 1)": (other, mine) => other > mine - 0.5 && other < mine + 1,
  "(other <= own(mine))": (other, mine) => other <= mine,
  "(floor(other) == own(floor(mine)))": (other, mine) => Math.floor(other) === Math.floor(mine),
};

describe.each([
  ["x", "x"],
  ["x", "few"],
  ["few", "x"],
])("with %s in the own row and %s in the other", (mine, other) => {
  test.each(Object.keys(CONDITIONS))("the mean is that of a double loop: %s", (condition) => {
    const text = `
      mine = ${mine}
      other = ${other}
      param mu
      equation x - mu
      paired = mean(${condition} * cos(mu + other * own(mine)) * x)`;
    const result = fitText(text, data, { weights: "w" });
    const mu = result.get("mu").estimate;
    const term = (own, row) =>
      row.w * CONDITIONS[condition](row[other], own[mine]) * Math.cos(mu + row[other] * own[mine]) * row.x;
    expectClose(
      [...result.fitted("paired").paired],
      data.map((own) => data.reduce((sum, row) => sum + term(own, row), 0) / total),
      1e-12,
      1,
    );
  });
});
