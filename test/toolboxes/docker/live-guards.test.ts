import { chmodSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { describeWithEngine, script } from "../../support/docker.ts";
import {
  asOrdinaryUser,
  auditOf,
  eventually,
  loop,
  pendingIn,
  saveByRename,
  textOf,
  untilRefused,
} from "../../support/guarding.ts";

const writer = (text) => script(`${text} sleep 600`, { workspace: "write", detach: true });

describeWithEngine("guards in running containers", (engine) => {
  const running = async (world) => (await engine.containersOf(world)).filter(({ State }) => State === "running");

  it("come back without ending a container, when toolcrib is root", async () => {
    const world = engine.world();
    world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
    for (const path of [".envrc", "app/index.js"]) world.write(path, "");
    const { call } = await world.connect();
    const loops = { file: "echo x >> .envrc", folder: "touch .idea/x", secret: "grep -q secret app/.env" };
    const { id } = await call(
      "docker_run",
      writer(
        Object.entries(loops)
          .map(([name, action]) => loop(name, action))
          .join(" "),
      ),
    );
    saveByRename(world, ".envrc", "");
    mkdirSync(join(world.workspace, ".idea"));
    world.write("app/.env", "secret");
    for (const name of Object.keys(loops)) await untilRefused(world, name);
    expect((await call("docker_exec", { id, command: ["mv", "app", "moved"] })).stderr).toContain("busy");
    const control = `cd /w && ${Object.values(loops).join(" && ")} && mv app moved`;
    expect(await engine.runPlain(control, { Binds: [`${world.workspace}:/w`] })).toBe(0);
  });

  it("treat what a container creates like the shell's work, and a reading container as no writer", async () => {
    const world = engine.world();
    const { call } = await world.connect();
    await call("docker_run", script("sleep 600", { detach: true }));
    mkdirSync(join(world.workspace, ".idea"));
    world.write(".cursor/mcp.json", "mine");
    const { notices } = await call(
      "docker_run",
      script("echo {} > .mcp.json; echo x > .envrc", { workspace: "write" }),
    );
    expect(notices.join()).toContain("quarantine");
    await call(
      "docker_run",
      writer("until [ -e go ]; do sleep 0.01; done; mkdir .zed; echo {} > .zed/tasks.json; exit;"),
    );
    world.write("go", "");
    await eventually(async () => (await pendingIn(world)).map(({ kind }) => kind).sort()).toEqual([
      "created",
      "quarantined",
      "quarantined",
    ]);
    expect([".mcp.json", ".zed/tasks.json", ".cursor/mcp.json"].map((path) => textOf(world, path))).toEqual([
      undefined,
      undefined,
      "mine",
    ]);
    expect(await running(world)).toHaveLength(1);
  });

  it("end only a container that writes an unguarded path, for an ordinary user", async () => {
    const world = engine.world();
    world.write(".envrc", "");
    chmodSync(engine.folder, 0o711);
    const { call } = await asOrdinaryUser(world, `--groups=${statSync(engine.socket).gid}`).connect();
    await call("docker_run", script("sleep 600", { detach: true }));
    const { id } = await call("docker_run", writer(loop("file", "echo x >> .envrc")));
    mkdirSync(join(world.workspace, ".idea"));
    await call("docker_list_images");
    expect(await running(world)).toHaveLength(2);
    saveByRename(world, ".envrc", "");
    await eventually(() => auditOf(world, "guard")).toMatchObject([{ message: expect.stringContaining(id) }]);
    expect(await running(world)).toHaveLength(1);
    await eventually(() => pendingIn(world)).toMatchObject([{ kind: "changed" }]);
  });
});
