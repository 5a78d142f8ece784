import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { freePort, listen } from "../support/loopback.ts";
import { describeWith, hasProgram } from "../support/requires.ts";
import { useBrowser } from "./browser.ts";
import { startDashboard } from "./dashboard-world.ts";
import { auditOf } from "./serving.ts";

describeWith({ chromium: hasProgram("chromium") }, "the dashboard beside a real agent", () => {
  const open = useBrowser();
  const askFirst = (world) => world.overlay("git", "approval: { git_tag: ask }");

  it("shows what it did and what it wants, and without --control only commands to copy", async () => {
    const dashboard = await startDashboard();
    const { world } = dashboard;
    askFirst(world);
    const agent = await world.connect();
    const permissions = ["clipboard-read", "clipboard-write"];
    const { page, problems, sees } = await open(dashboard, { viewport: { width: 360, height: 740 }, permissions });
    await agent.bash("sed -i s/hello/goodbye/ README.md; git_status; exit 3");
    await sees("exit 3", "li.failed > details .badge");
    await sees("git_status", "li.failed .nested");
    await page.locator(".changes > summary").click();
    await sees("- hello", ".diff .removed");
    await sees("+ goodbye", ".diff .added");
    await sees("toolcrib undo ", ".changes .command");

    const [, id] = /toolcrib approve (\w+)/.exec((await agent.fail("git_tag", { name: "v1" })).message);
    await sees('"name": "v1"', ".waiting pre");
    expect(await page.title()).toBe("(1) toolcrib");
    await page.getByRole("button", { name: `Copy toolcrib approve ${id}` }).click();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(`toolcrib approve ${id}`);
    expect(await page.getByRole("button", { name: /^(Approve|Decline|Undo)/ }).count()).toBe(0);
    await expect
      .poll(() => page.getByRole("img").getAttribute("aria-label"))
      .toBe("Calls: 1 ok, 1 failed, 1 denied or refused");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

    const { job_id } = await agent.bash("sleep 301", { background: true });
    await agent.bash("sleep 302", { background: true });
    await sees("sleep 302", ".present");
    await agent.call("job_stop", { job_id });
    await expect.poll(() => page.locator(".present").innerText()).not.toContain("sleep 301");
    process.kill(agent.pid, "SIGKILL");
    await sees("No job runs", ".present");
    expect(problems).toEqual([]);
  });

  it("with --control approves, declines and undoes, and audits each", async () => {
    const dashboard = await startDashboard(["--control"]);
    const { world } = dashboard;
    askFirst(world);
    const agent = await world.connect();
    const { page, problems, sees } = await open(dashboard);
    const press = (name, text) => page.locator("article", { hasText: text }).getByRole("button", { name }).click();
    for (const name of ["wanted", "other"]) await agent.fail("git_tag", { name });
    await expect.poll(() => page.title()).toBe("(2) toolcrib");
    await press("Decline", "other");
    await press("Approve", "wanted");
    await sees("passes once", ".outcome");
    await expect.poll(() => page.title()).toBe("toolcrib");
    await agent.call("git_tag", { name: "wanted" });
    expect(world.git("tag")).toBe("wanted");

    await agent.bash("rm README.md; echo new > made");
    await page.locator(".changes > summary").click();
    await page.getByRole("button", { name: "Undo these changes" }).click();
    await sees("Took back 2 of 2", ".outcome");
    await sees("as they were before it", ".changes");
    const path = (name) => join(world.workspace, name);
    expect([readFileSync(path("README.md"), "utf8"), existsSync(path("made"))]).toEqual(["hello\n", false]);
    expect(auditOf(world).filter(({ caller }) => caller?.gateway === "dashboard")).toMatchObject([
      { event: "request", outcome: "declined" },
      { event: "request", outcome: "approved" },
      { tool: "bash_undo", outcome: "ok" },
    ]);
    expect(problems).toEqual([]);
  });

  it("grants a blocked host with a scope, lists it beside a published port, and revokes it", async () => {
    const dashboard = await startDashboard(["--control"]);
    const { world } = dashboard;
    const [port, host] = [await freePort(), `127.0.0.1:${await listen((_, response) => response.end("hello"))}`];
    world.overlay("bash", `sandbox: { publish_ports: [${port}] }`);
    const { bash } = await world.connect();
    const fetched = async () => (await bash(`curl -sf --noproxy '' http://${host}/`)).stdout;
    const { page, problems, sees } = await open(dashboard);
    expect(await fetched()).toBe("");
    await sees(`127.0.0.1:${port}`, ".present");
    await page.getByRole("button", { name: "Always allow here" }).click();
    await sees("can now connect", ".outcome");
    expect(await fetched()).toBe("hello");

    const readOnly = await open(await startDashboard([], world));
    for (const one of [page, readOnly.page]) await one.getByRole("link", { name: "Grants" }).click();
    await readOnly.sees(`toolcrib revoke bash ${host} --here`, ".command");
    for (const text of [host, "--publish-port"]) {
      await page.locator(".grant", { hasText: text }).getByRole("button", { name: "Revoke" }).click();
      await sees(`Revoked ${text}`, ".outcome");
    }
    await sees("Nothing is granted here");
    expect([await fetched(), problems]).toEqual(["", []]);
    const revoked = { outcome: "revoked", caller: { gateway: "dashboard" } };
    expect(auditOf(world).filter(({ event }) => event === "grant")).toMatchObject([revoked, revoked]);
  });
});
