import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { COMMANDS, ODD_LEVELS, withOddLevels } from "../support/commands.js";
import { mestimate, read, scratch } from "../support/index.js";
import { useChromium } from "./chromium.js";

const open = useChromium();

function reportOf(args) {
  const [path] = scratch({ "report.html": "" });
  mestimate([...args, "--report", path]);
  return pathToFileURL(path).href;
}

/** The labels of the plots on show that reach outside their picture, and the smallest size at which any is shown. */
function labels() {
  const texts = [...document.querySelectorAll("svg text")].filter((text) => text.getBoundingClientRect().width > 0);
  const outside = texts.filter((text) => {
    const [own, frame] = [text, text.closest("svg")].map((node) => node.getBoundingClientRect());
    return (
      own.left < frame.left - 1 ||
      own.right > frame.right + 1 ||
      own.top < frame.top - 2 ||
      own.bottom > frame.bottom + 2
    );
  });
  const scales = texts
    .map((text) => text.closest("svg"))
    .map((svg) => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width);
  return { outside: outside.map((text) => text.textContent), pixels: 12 * Math.min(...scales) };
}

test.each(Object.entries(COMMANDS))(
  "the report of %s reads offline, on a desk, on a phone and on paper",
  async (name, [args, plots]) => {
    const url = reportOf(args);
    const page = await open(url, url, { offline: true });
    for (const width of [1100, 360]) {
      await page.setViewportSize({ width, height: 800 });
      expect(await page.locator("svg:visible").count()).toBe(plots.split(" ").length);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
      const { outside, pixels } = await page.evaluate(labels);
      expect(outside).toEqual([]);
      expect(pixels).toBeGreaterThan(10.5);
    }
    if (name !== "simulate") expect((await page.locator("math").first().boundingBox()).height).toBeGreaterThan(10);
    await page.setViewportSize({ width: 720, height: 1000 });
    await page.emulateMedia({ media: "print" });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(720);
    expect((await page.pdf()).subarray(0, 4).toString()).toBe("%PDF");
  },
);

test("names from the data stay text, in the page and in each saved SVG", async () => {
  const [data] = scratch({ "odd.csv": withOddLevels(read("examples/study.csv")) });
  const url = reportOf(["effects", data, "--outcome=y", "--treatment=arm", "--covariates=age"]);
  const page = await open(url, url);
  expect(await page.locator("script, img, math a, [onerror], [href]:not([download])").count()).toBe(0);
  for (const level of Object.values(ODD_LEVELS)) {
    expect(await page.locator("table").first().innerText()).toContain(`mean[${level}]`);
    expect(
      (await page.locator("math").allTextContents()).join().replaceAll("\u00a0", " ").replace(/[“”]/g, '"'),
    ).toContain(level.slice(0, 14));
  }
  for (const link of await page.locator("a[download]").all()) {
    const [download] = await Promise.all([page.waitForEvent("download"), link.click()]);
    const tags = await page.evaluate(
      (text) => [
        ...new Set(
          [...new DOMParser().parseFromString(text, "image/svg+xml").querySelectorAll("*")].map(
            (node) => node.localName,
          ),
        ),
      ],
      readFileSync(await download.path(), "utf8"),
    );
    expect(tags.filter((tag) => !/^(svg|title|rect|g|text|tspan|path|line|circle)$/.test(tag))).toEqual([]);
  }
});
