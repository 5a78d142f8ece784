import { randomBytes } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { describeWithEngine, IMAGE, REGISTRY, script } from "../../support/docker.ts";
import { itBuildsTodaysDockerfiles, itPullsPrivateImages } from "./any-engine.ts";

describeWithEngine("builds with BuildKit", (engine) => {
  const MODERN = `# syntax=docker/dockerfile:1\nFROM ${IMAGE}\n`;

  itBuildsTodaysDockerfiles(engine);
  itPullsPrivateImages(engine);

  it("gets the same context as the classic builder, and follows its changes", async () => {
    const world = engine.world({ repo: false });
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/.env"] }');
    world.write("Dockerfile", `${MODERN}COPY . /app\nRUN --mount=target=/seen ls -A /seen > /seen.txt\n`);
    world.write(".dockerignore", "logs\n!logs/keep\nDockerfile\n");
    for (const path of [".env", "logs/drop", "logs/keep", "a/é x", "a.b"]) world.write(path, "one");
    world.write("empty", "");
    world.write("big", randomBytes(3_000_000));
    symlinkSync(world.home, join(world.workspace, "link"));
    const { call, fail } = await world.connect();
    await call("docker_build", { tag: "app:1" });
    world.write("a.b", "two");
    expect((await call("docker_build", { tag: "app:1" })).log).toContain(`FROM ${IMAGE}`);
    const look = "cd /app; find . ! -type d | sort | xargs; wc -c < big; cat a.b; grep -c env /seen.txt";
    expect((await call("docker_run", script(look, { image: "app:1" }))).stdout).toBe(
      "./.dockerignore ./a.b ./a/é x ./big ./empty ./link ./logs/keep\n3000000\ntwo0\n",
    );
    world.overlay("docker", "spec: { max_context_mb: 1 }");
    expect((await fail("docker_build", { tag: "app:1" })).message).toContain("max_context_mb");
    world.overlay("docker", "spec: { buildkit: false }");
    expect((await fail("docker_build", { tag: "app:1" })).message).toContain("spec.buildkit");
  });

  it("fetches no front end, and no image that is not allowed", async () => {
    const world = engine.world({ repo: false });
    world.overlay("docker", `spec: { allow_images: ["${IMAGE}"] }`);
    const wasAsked = () => readFileSync(join(engine.folder, "log"), "utf8").includes("/v2/front");
    const { call, fail } = await world.connect();
    await engine.publish("ready", "1");
    const other = `${REGISTRY}/front:1`;
    for (const step of [
      `RUN --mount=From=${other},target=/x true`,
      `ARG X=/x,from=${other}\nRUN --mount=target=$X true`,
    ]) {
      world.write("Dockerfile", `${MODERN}${step}\n`);
      expect((await fail("docker_build", { tag: "f:1" })).code).toBe("DENIED");
    }
    for (const step of ["ONBUILD RUN --mount=type=cache,target=/c true", "COPY (( <<A /x"]) {
      world.write("Dockerfile", `${MODERN}${step}\n`);
      expect((await fail("docker_build", { tag: "f:1" })).code).toBe("INVALID_ARGUMENT");
    }
    world.write("Dockerfile", `# syntax=${other}\nFROM ${IMAGE}\nRUN true\n`);
    expect((await call("docker_build", { tag: "f:1" })).notices.join()).toContain("was ignored");
    expect((await fail("docker_build", { tag: "f:1", build_args: [`BUILDKIT_SYNTAX=${other}`] })).code).toBe("DENIED");
    expect(wasAsked()).toBe(false);
    await engine.cli(world, "build", ".").catch(() => {});
    expect(wasAsked()).toBe(true);
  });

  it("keeps its caches from the user's own builds", async () => {
    const world = engine.world({ repo: false });
    const step = (command) => world.write("Dockerfile", `FROM ${IMAGE}\nRUN --mount=type=cache,target=/c ${command}\n`);
    step("touch /c/users");
    await engine.cli(world, "build", ".");
    step("test -e /c/users");
    expect((await (await world.connect()).fail("docker_build", { tag: "c:1" })).code).toBe("FAILED");
    await engine.cli(world, "build", ".");
  });

  it("runs a step again with no_cache", async () => {
    const world = engine.world({ repo: false });
    world.write("Dockerfile", `${MODERN}RUN echo ran$((1 + 1))\n`);
    const { call } = await world.connect();
    const runs = async (no_cache) => (await call("docker_build", { tag: "n:1", no_cache })).log.includes("ran2");
    expect([await runs(false), await runs(false), await runs(true)]).toEqual([true, false, true]);
  });

  it("ends a step when the build is stopped", async () => {
    const world = engine.world({ repo: false });
    const seconds = 100_000 + process.pid;
    world.write("Dockerfile", `${MODERN}RUN sleep ${seconds}\n`);
    const { call } = await world.connect();
    const runs = () => engine.onMachine("ps", "-eo", "args").includes(`sleep ${seconds}`);
    const { job_id } = await call("docker_build", { tag: "slow:1", wait_ms: 100 });
    await expect.poll(runs).toBe(true);
    await call("job_stop", { job_id });
    await expect.poll(runs).toBe(false);
  });
});
