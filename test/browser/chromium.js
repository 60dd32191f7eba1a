import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

/** Starts Chromium for a file's tests. What it returns opens a page, which must log no error and stay within `home`. */
export function useChromium() {
  const onPath = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  let browser;
  beforeAll(async () => {
    if (!executablePath) throw new Error("Install Chromium, or set CHROMIUM to its path.");
    browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
  });
  afterAll(() => browser?.close());
  return async (url, home, options = {}) => {
    const [context, faults, requests] = [await browser.newContext(options), [], []];
    const page = await context.newPage();
    context.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    onTestFinished(async () => {
      await context.close();
      expect([...faults, ...requests.filter((one) => !one.startsWith(home) && !/^(data|blob):/.test(one))]).toEqual([]);
    });
    await page.goto(url);
    return Object.assign(page, { requests });
  };
}
