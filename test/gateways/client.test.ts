import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { CLI, createWorld, DIST } from "../support/world.ts";

it("calls the gRPC gateway, and throws typed errors", async () => {
  const { connect, ToolcribError } = await import(join(DIST, "client.js"));
  const token = "a-token-for-this-test-alone";
  const world = createWorld({ env: { TOOLCRIB_TOKEN: token } });
  world.overlay("count", "canonical_for: [wc]\ntools: [{ name: all, summary: Count., command: [wc, README.md] }]");
  const socket = join(world.root, "host.sock");
  const address = `unix:${socket}`;
  const open = (options) => {
    const client = connect({ address, token, ...options });
    world.defer(() => client.close());
    return client;
  };
  await expect(open({ address: `${address}.absent` }).tools()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  const options = { cwd: world.workspace, env: world.env, stdio: "ignore" };
  const server = spawn(process.execPath, [CLI, "serve", "--grpc", address], options);
  const exited = once(server, "exit");
  world.defer(() => server.kill() && exited);
  await expect.poll(() => existsSync(socket)).toBe(true);

  const host = open();
  expect((await host.tools()).map(({ name }) => name)).toContain("count.all");
  expect((await host.call("bash_run", { command: "cat README.md" })).data).toMatchObject({ stdout: "hello\n" });
  const refusal = await host.call("bash_run", { command: "wc README.md" }).catch((error) => error);
  expect(refusal).toBeInstanceOf(ToolcribError);
  expect(refusal).toMatchObject({ code: "CANONICAL_ROUTED", details: { suggestions: [{ tool: "count_all" }] } });
  const slow = host.callAny("bash_run", { command: "sleep 60" }, { timeoutMs: 200 });
  await expect(slow).rejects.toMatchObject({ code: "TIMEOUT" });
  await expect(open({ token: "wrong" }).tools()).rejects.toMatchObject({ code: "DENIED" });
});
