import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { describeWith, hasProgram } from "../support/requires.ts";
import { useBrowser } from "./browser.ts";
import { startDashboard } from "./dashboard-world.ts";

describeWith({ chromium: hasProgram("chromium") }, "the dashboard in Chromium", () => {
  const open = useBrowser();

  it("starts with advice, then shows real refusals and denials live, each with its next step", async () => {
    const dashboard = await startDashboard();
    const { page, problems, sees } = await open(dashboard);
    await sees("toolcrib setup claude");
    const agent = await dashboard.world.connect();
    dashboard.world.overlay("owner", "run: [x]\ncanonical_for: [frob]");
    await agent.fail("bash_run", { command: "frob it" });
    await sees("frob it", "li.refused");
    await agent.bash("touch /usr/probe");
    await sees("toolcrib grant bash --write /usr", "li.denied .step");
    dashboard.append(dashboard.line({ event: "refusal", suggestions: [{ tool: "git_log", arguments: { limit: 1 } }] }));
    await sees('git_log {"limit":1}', "li.refused .step");
    await page.getByLabel("Outcome").selectOption("denied");
    await sees("1 of ");
    expect(problems).toEqual([]);
    await dashboard.stop();
    await sees("toolcrib ui has stopped");
  });

  it("shows commands and errors as text", async () => {
    const dashboard = await startDashboard();
    const markup = '</script><img src="/x" onerror="document.title=1">';
    const named = { tool: markup, toolbox: markup, outcome: "FAILED", message: markup };
    dashboard.append(dashboard.line({ ...named, arguments: { command: `${markup}\u202e` } }));
    const { page, problems, sees } = await open(dashboard);
    await sees(`${markup}\\u202e`, "li");
    await sees(markup, "aside");
    expect([await page.locator("img").count(), await page.title(), problems]).toEqual([0, "toolcrib", []]);
  });

  it("reaches the map, the catalog and the explainer by keyboard, and runs nothing", async () => {
    const dashboard = await startDashboard();
    const overlay = dashboard.world.overlay("bash", "sandbox:\n  allow_hosts: [api.example.com]");
    const { page, problems, sees } = await open(dashboard);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("Tab", "Tab", "Enter");
    await sees("api.example.com", "dl");
    await page.locator("section", { hasText: "api.example.com" }).locator("summary").press("Enter");
    await sees(`${overlay}:3`, "table");
    await page.getByRole("link", { name: "Tools", exact: true }).press("Enter");
    await page.locator("summary", { has: page.getByText("bash_run", { exact: true }) }).press("Enter");
    await sees("timeout_ms?");
    await sees('bash_run {"command"');
    await page.getByRole("link", { name: "Explain" }).press("Enter");
    await sees("Nothing runs");
    await page.getByLabel("Script").focus();
    await page.keyboard.type("touch made");
    await press("Control+Enter");
    await sees("allow", ".badge");
    expect([existsSync(join(dashboard.world.workspace, "made")), problems]).toEqual([false, []]);
  });

  it("follows the system's theme until it is switched", async () => {
    const { page } = await open(await startDashboard(), { colorScheme: "dark" });
    const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    expect(await red()).toBeLessThan(50);
    await page.getByRole("button", { name: "Switch theme" }).click();
    expect(await red()).toBeGreaterThan(200);
  });

  it("pages and searches 100,000 lines, and keeps an open row open as more arrive", async () => {
    const dashboard = await startDashboard();
    const step = (index) => dashboard.line({ arguments: { command: `step ${index};` }, duration_ms: index % 50 });
    dashboard.append(Array.from({ length: 100_000 }, (_, index) => step(index)).join(""));
    const { page, sees } = await open(dashboard, { locale: "en-US" });
    await sees("100,000 of 100,000");
    await page.locator("li summary").first().press("Enter");
    dashboard.append(step(100_000));
    await sees("step 100000;");
    await sees("step 99999;", "details[open] > summary:focus");
    expect(await page.locator("li").count()).toBe(100);
    await page.getByRole("button", { name: "Older" }).click();
    await sees("step 99900;", "li:first-child");
    await page.getByLabel("Search").fill("step 7;");
    await sees("1 of 100,001");
  });
});
