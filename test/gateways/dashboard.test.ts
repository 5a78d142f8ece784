import { renameSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { startDashboard } from "./dashboard-world.ts";

const status = (url, { body, ...options } = {}) =>
  new Promise((done, fail) => {
    request(url, options, (response) => done(response.resume().statusCode))
      .on("error", fail)
      .end(body);
  });
const activity = async (url, query = "") => (await fetch(new URL(`/api/activity${url.search}&${query}`, url))).json();

describe("the dashboard's server", () => {
  it("answers only on loopback, with the token, to its own origin", async () => {
    const { url } = await startDashboard();
    expect(url.hostname).toBe("127.0.0.1");
    for (const path of ["/", "/api/overview", "/api/activity", "/api/now", "/api/grants"]) {
      const allowed = new URL(path + url.search, url);
      expect(await status(allowed)).toBe(200);
      expect(await status(new URL(path, url))).toBe(401);
      expect(await status(new URL(`${path}?token=wrong`, url))).toBe(401);
      expect(await status(allowed, { headers: { host: "rebound.test" } })).toBe(403);
      expect(await status(allowed, { headers: { origin: "http://other.test" } })).toBe(403);
      expect(await status(allowed, { method: "POST" })).toBe(404);
    }
  });

  it("refuses a script over the limit, and a port that is taken", async () => {
    const { world, url } = await startDashboard();
    const body = "x".repeat(2 ** 20 + 1);
    expect(await status(new URL(`/api/explain${url.search}`, url), { method: "POST", body })).toBe(400);
    const second = await world.cli(["ui", "--port", url.port]);
    expect(second).toMatchObject({ status: 2, stderr: expect.stringContaining("Choose another --port") });
  });

  it("counts calls, errors and latency by tool, for this workspace unless asked", async () => {
    const { url, line, append } = await startDashboard();
    for (let ms = 1; ms <= 18; ms++) append(line({ duration_ms: ms }));
    append(line({ duration_ms: 19, outcome: "FAILED", message: "first" }));
    append(line({ duration_ms: 20, outcome: "TIMEOUT", message: "last (a\\b)" }));
    append(line({ event: "job", outcome: "running" }) + line({ workspace: "/elsewhere" }));
    expect(await activity(url)).toMatchObject({
      total: 21,
      tools: [{ tool: "bash_run", calls: 20, errors: 2, median_ms: 10, p95_ms: 19 }],
      last_errors: [{ entry: { outcome: "TIMEOUT" } }],
    });
    expect((await activity(url, "all=on")).total).toBe(22);
    expect((await activity(url, `text=${encodeURIComponent("(A\\b")}`)).matching).toBe(1);
  });

  it("nests commands under their script, finds them by filters, and draws calls on a timeline", async () => {
    const { url, line, append } = await startDashboard();
    const at = (second) => new Date(Date.UTC(2026, 0, 1, 0, 0, second)).toISOString();
    append(line({ time: at(0), tool: "git_add", parent_id: "s" }));
    append(line({ time: at(0), tool: "git_push", parent_id: "s", outcome: "DENIED" }));
    append(line({ time: at(1), tool: "git_log", parent_id: "still running" }));
    append(line({ time: at(30), call_id: "s", exit_code: 1 }));
    const tree = ({ shown }) => shown.map(({ kind, nested }) => [kind, nested?.shown.map(({ entry }) => entry.tool)]);
    const all = await activity(url);
    expect(tree(all)).toEqual([
      ["failed", ["git_add", "git_push"]],
      ["ok", undefined],
    ]);
    expect(tree(await activity(url, "kind=denied"))).toEqual([["failed", ["git_push"]]]);
    const { bars, step_ms } = all.timeline;
    expect([step_ms, bars.at(-31), bars.at(-1)]).toEqual([
      1000,
      { ok: 1, failed: 0, denied: 1 },
      { ok: 0, failed: 1, denied: 0 },
    ]);
  });

  it("acts only with --control, the token as a header and its own origin", async () => {
    const { world, url: readOnly } = await startDashboard();
    const { url } = await startDashboard(["--control"], world);
    world.overlay("bash", "approval: { bash_run: ask }");
    const [, id] = /toolcrib approve (\w+)/.exec((await world.cli(["call", "bash_run", "--command", "true"])).stderr);
    const { seal } = await (await fetch(new URL(`/api/request${url.search}&id=${id}`, url))).json();
    const own = (at) => ({ authorization: `Bearer ${at.searchParams.get("token")}`, origin: at.origin });
    const post = (path, at, headers, body = { id, seal }) =>
      status(new URL(path, at), { method: "POST", headers, body: JSON.stringify(body) });
    for (const path of ["/api/approve", "/api/decline", "/api/revoke", "/api/undo"]) {
      expect(await post(path, readOnly, own(readOnly))).toBe(403);
      expect(await post(path, url, { ...own(readOnly), origin: url.origin })).toBe(401);
      expect(await post(path, url, { ...own(url), origin: readOnly.origin })).toBe(403);
      expect(await post(path, url, { authorization: own(url).authorization })).toBe(403);
      expect(await post(path + url.search, url, { origin: url.origin })).toBe(403);
      expect(await post(path, url, own(url), [])).toBe(400);
    }
    expect(await post("/api/approve", url, own(url), { id, seal: "of something else" })).toBe(400);
    expect(await post("/api/approve", url, own(url))).toBe(200);
    expect(await post("/api/approve", url, own(url))).toBe(404);
  });

  it("skips damaged lines, waits for half a line, and follows a rotation", async () => {
    const { url, state, line, append } = await startDashboard();
    append(`not json\nnull\n{}\n${line({})}${line({}).slice(0, 20)}`);
    expect((await activity(url)).total).toBe(1);
    append(line({}).slice(20));
    renameSync(join(state, "audit.jsonl"), join(state, "audit-1-1.jsonl"));
    append(line({ tool: "newest" }));
    const { shown } = await activity(url);
    expect(shown.map(({ entry }) => entry.tool)).toEqual(["newest", "bash_run", "bash_run"]);
  });
});
