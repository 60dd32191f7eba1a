// Whatever a message advises is accepted.
import { expect, test } from "vitest";
import { MestimateError } from "../../src/index.ts";
import { fitText, mestimate, ols } from "../support/index.js";
import { panel } from "../support/panel.js";

const rows = panel.slice(0, 240);
const MODELS = {
  plain: ols("age + severity"),
  dummies: ols("age + factor(region)"),
  rare: ols("age + I(site == 1 & period < 1)"),
  known: "param a, b\nequation y - a\nequation y * known(a) - b",
  absorbed: "b = fixedEffects(y, design(age), site)",
};
const DESIGNS = [
  {},
  { cluster: "region" },
  { cluster: "region,period" },
  { strata: "arm", cluster: "period" },
  { hac: 1, time: "period" },
];
const METHODS = [
  {},
  { correction: "hc2" },
  { correction: "hc3", df: "satterthwaite" },
  { correction: "fay-graubard", df: "satterthwaite" },
  { bootstrap: 40, seed: 2 },
  { bootstrap: 40, correction: "hc1" },
  { bootstrap: 40, interval: "t" },
  { bootstrap: 40, bootstrapType: "multiplier" },
];

function messagesOf(text, options) {
  try {
    return { messages: fitText(text, rows, options).warnings };
  } catch (error) {
    if (error instanceof MestimateError) return { messages: [error.message], isRefused: true };
    throw error;
  }
}

/** The options after doing as a message's last sentence says, if it says to use or leave out any. */
function followed(message, options) {
  const [, advice] = / ((?:Use|Leave out) `.*)$/.exec(message) ?? [];
  if (!advice) return undefined;
  const changes = [...advice.matchAll(/`(\w+)(?:: (.*?))?`/g)].map(([, name, value]) => [
    name,
    value && JSON.parse(value),
  ]);
  return { ...options, ...Object.fromEntries(changes) };
}

test.each(Object.entries(MODELS))("advice on options never leads to a refusal: %s", (_, text) => {
  let tried = 0;
  for (const options of DESIGNS.flatMap((design) => METHODS.map((method) => ({ ...design, ...method })))) {
    // The model's own groups are split by these clusters, which is refused whatever the method.
    if (text === MODELS.absorbed && options.cluster?.includes("period") && options.strata) continue;
    for (const message of messagesOf(text, options).messages) {
      const advised = followed(message, options);
      if (!advised) continue;
      tried++;
      const again = messagesOf(text, advised);
      // No one can tell beforehand whether resamples will lack a level.
      if (/refits failed/.test(again.messages[0]) && text !== MODELS.plain) continue;
      expect(again.isRefused && again.messages, `${JSON.stringify(options)}: ${message}`).toBeFalsy();
    }
  }
  expect(tried).toBeGreaterThan(15);
});

test("the command names flags where the API names options", () => {
  const { messages } = messagesOf(MODELS.plain, { strata: "arm", bootstrap: 40, interval: "t" });
  const { stderr } = mestimate([
    "fit",
    "examples/ipw.mest",
    "examples/study.csv",
    "--strata=arm",
    "--bootstrap=40",
    "--interval=t",
  ]);
  expect([messages[0], stderr]).toEqual([
    expect.stringMatching(/Use `bootstrapType: "multiplier"`\.$/),
    expect.stringMatching(/Use --bootstrap-type multiplier\.\n$/),
  ]);
});
