import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { expectSameFit, fitText, read, root, study } from "../support/index.js";
import { useChromium } from "./chromium.js";

const open = useChromium();
let [server, home] = [];

beforeAll(async () => {
  server = spawn(process.execPath, ["playground/serve.js"], { cwd: root, env: { ...process.env, PORT: "0" } });
  [home] = /http\S+/.exec(await once(server.stdout, "data"));
});
afterAll(() => server.kill());

const settled = (page) => page.locator("#status", { hasText: /Done|no estimate/ }).waitFor();

async function playground(options) {
  const page = await open(home, home, options);
  await settled(page);
  return page;
}

async function type(page, text) {
  await page.locator(".cm-content").press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

test("the package's engine, language, SIMD kernels and report run in a page with no bundler", async () => {
  const files = createServer(({ url }, response) => {
    const isScript = /^\/[\w.-]+\.js$/.test(url);
    response
      .writeHead(200, { "content-type": isScript ? "text/javascript" : "text/html" })
      .end(isScript ? read(`dist${url}`) : "<title>mestimate</title>");
  }).listen(0, "127.0.0.1");
  onTestFinished(() => files.close());
  await once(files, "listening");
  const url = `http://127.0.0.1:${files.address().port}/`;
  const text = read("examples/ipw.mest");
  const inPage = `async ([text, rows]) => {
    let calls = 0;
    const { Instance } = WebAssembly;
    WebAssembly.Instance = function (...args) {
      const { exports } = new Instance(...args);
      return { exports: { ...exports, gram: (...given) => (calls++, exports.gram(...given)) } };
    };
    const [{ fit }, { parseModel }, { plots }] = await Promise.all(["index", "language", "report"].map((name) => import("/" + name + ".js")));
    const result = fit(parseModel(text), rows);
    return { calls, estimates: result.estimates, plots: plots(result).length };
  }`;
  const found = await (await open(url, url)).evaluate(`(${inPage})(${JSON.stringify([text, study])})`);
  expectSameFit(found, fitText(text), 1e-10);
  expect(found.calls).toBeGreaterThan(0);
  expect(found.plots).toBe(3);
});

test("each example is one click away, and gives estimates and derivatives", async () => {
  const page = await playground();
  expect(await page.locator("#estimates").innerText()).toMatch(/ate\s+3\.2334\s+0\.2679/);
  for (const button of await page.locator("#examples button").all()) {
    await button.click();
    await settled(page);
    expect(await page.locator("#status").innerText()).toMatch(/with SIMD kernels/);
    expect(await page.locator("#error").textContent()).toBe("");
    expect(await page.locator("#derivatives math").count()).toBeGreaterThan(1);
  }
  await page.getByRole("button", { name: "A slip" }).click();
  await settled(page);
  expect(await page.locator("#verdicts h3").allInnerTexts()).toEqual(["exact, line 7", "wrong, line 8"]);
  const [download] = await Promise.all([page.waitForEvent("download"), page.locator("#save").click()]);
  expect(readFileSync(await download.path(), "utf8")).toContain("wrong, line 8");
});

test("a dropped file is fitted with no request, and an error is marked at its line", async () => {
  const page = await playground({ viewport: { width: 380, height: 800 } });
  const before = page.requests.length;
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(["g;secret\na;1,5\na;2,5\nb;5\nc;7\n"], "mine.csv"));
    return transfer;
  });
  await page.dispatchEvent(".cm-content", "drop", { dataTransfer });
  await type(page, "param mu\nequation secert - mu");
  await page.locator("#error", { hasText: 'Did you mean "secret"' }).waitFor();
  expect(await page.locator(".cm-line:has(.cm-lintRange-error)").innerText()).toBe("equation secert - mu");
  await type(page, "param mu\nequation secret - mu");
  await page.locator("#estimates", { hasText: /4\.000/ }).waitFor();
  expect(await page.locator(".cm-lintRange-error").count()).toBe(0);
  await page.selectOption("#cluster", "g");
  await page.locator("#estimates", { hasText: "3 clusters" }).waitFor();
  expect(page.requests.slice(before).filter((url) => !/\.js$|^data:/.test(url))).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(380);
});

test("the page answers during a long fit, which can be stopped", async () => {
  const page = await playground();
  const [header, ...lines] = read("examples/study.csv").trim().split("\n");
  await type(page, "e = multinomialProbit(arm, design(age + sex + severity))");
  await page.setInputFiles("#file", {
    name: "large.csv",
    mimeType: "text/csv",
    buffer: Buffer.from(`${header}\n${`${lines.join("\n")}\n`.repeat(400)}`),
  });
  await page.locator("#data", { hasText: "320,000 rows" }).waitFor();
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  expect(await page.locator("#status").innerText()).toBe("Running…");
  await page.locator("#stop").click();
  expect(await page.locator("#status").innerText()).toBe("Stopped.");
  await page.getByRole("button", { name: "Inverse weighting" }).click();
  await settled(page);
  expect(await page.locator("#estimates").innerText()).toContain("3.2334");
});
