import { existsSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { describeWithEngine, IMAGE, script } from "../../support/docker.ts";

describeWithEngine("mount targets", (engine) => {
  it("refuses an image whose symlinks would lead the guards away from the workspace", async () => {
    const world = engine.world();
    const { workspace } = world;
    // The workspace lands on /real. From then on, its path leads through its own link "hop".
    const links = `ln -s /real /real/hop && ln -s /real/hop ${workspace}`;
    world.write("Dockerfile", `FROM ${IMAGE}\nRUN mkdir -p /real ${dirname(workspace)} && ${links}\n`);
    symlinkSync("/dev/shm", join(workspace, "hop"));
    const { call, raw } = await world.connect();
    await call("docker_build", { tag: "linked:1" });
    const made = join(workspace, ".git/made");
    const run = (access) =>
      raw("docker_run", script("touch /real/.git/made", { image: "linked:1", workspace: access }));
    const { content } = await run("write");
    expect(existsSync(made)).toBe(false);
    expect(content[0].text).toMatch(/^DENIED: .*symlink/);
    expect((await run("none")).isError).toBeFalsy();
    expect(await engine.containersOf(world)).toEqual([]);
    const Binds = [`${workspace}:${workspace}`, `${workspace}/.git:${workspace}/.git:ro`];
    expect(await engine.runPlain("touch /real/.git/made", { Binds }, "linked:1")).toBe(0);
    expect(existsSync(made)).toBe(true);
  });

  it("refuses volumes that could cover a part of the workspace's path, and takes plain ones", async () => {
    const world = engine.world();
    const { call, fail } = await world.connect();
    const build = (steps) =>
      world.write("Dockerfile", `FROM ${IMAGE}\n${steps}\n`) && call("docker_build", { tag: "v:1" });
    const write = (volumes) => script("touch made", { image: "v:1", workspace: "write", volumes });
    await build("RUN mkdir -p /tmp && ln -s /tmp /link\nVOLUME /data/own /tmp");
    expect((await call("docker_run", write(["a:/data/own", "b:/cache"]))).exit_code).toBe(0);
    for (const volumes of [["a:/link"], ["a:/cache", "b:/cache/inner"], ["a:/data"]]) {
      expect((await fail("docker_run", write(volumes))).code).toBe("DENIED");
    }
    for (const steps of ["RUN mkdir /to && ln -s /to /link\nVOLUME /link/x", `VOLUME ${world.workspace}/inner`]) {
      await build(steps);
      expect((await fail("docker_run", write([]))).message).toContain("cannot be guarded");
    }
    expect(existsSync(join(world.workspace, "inner"))).toBe(false);
  });

  it("does not have the engine create a working folder in the workspace", async () => {
    const world = engine.world();
    const { call, fail } = await world.connect();
    expect((await fail("docker_run", script("true", { workspace: "write", cwd: "absent" }))).code).toBe("NOT_FOUND");
    expect(existsSync(join(world.workspace, "absent"))).toBe(false);
    expect((await call("docker_run", script("pwd", { cwd: "/absent" }))).stdout).toBe("/absent\n");
  });
});
