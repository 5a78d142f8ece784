import { execFileSync } from "node:child_process";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect } from "vitest";

const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

/** One Chromium for the enclosing suite. Returns the function that opens a dashboard in it. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
    browser = await chromium.launch({ executablePath, args: [...FLAGS, "--no-first-run", "--disable-sync"] });
  });
  afterAll(() => browser?.close());

  return async function open({ world, url }, options) {
    const page = await browser.newPage(options);
    world.defer(() => page.close());
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("request", (sent) => new URL(sent.url()).origin !== url.origin && problems.push(sent.url()));
    await page.goto(url.href);
    const sees = (text, where = "main") =>
      expect.poll(() => page.locator(where).allInnerTexts().then(String)).toContain(text);
    return { page, problems, sees };
  };
}
