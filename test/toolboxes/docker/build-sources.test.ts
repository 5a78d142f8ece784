import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { describeWithEngine, IMAGE, REGISTRY, script } from "../../support/docker.ts";

describeWithEngine("what a build makes the engine fetch", (engine) => {
  /** The registry logs each request. */
  const wasAsked = (name) => readFileSync(join(engine.folder, "log"), "utf8").includes(`/v2/${name}`);

  it.each([
    ["byte-url", `FROM ${IMAGE}\nADD --chown=àhttp://${REGISTRY}/v2/NAME/tags/list /x`, {}],
    ["byte-flag", `FROM ${IMAGE}\nCOPY --chown=à--from=${REGISTRY}/NAME:1 / /x`, {}],
    ["undeclared", `FROM \${NO_PROXY}${IMAGE}`, { NO_PROXY: `${REGISTRY}/NAME/` }],
    ["digit", `ARG 1a=${IMAGE}\nARG 1=${REGISTRY}/NAME:\nFROM $1a`, {}],
  ])("is nothing beyond the allowed images: %s", async (name, template, values) => {
    const world = engine.world({ repo: false });
    world.overlay("docker", `spec: { allow_images: ["${IMAGE}"] }`);
    const { raw } = await world.connect();
    await engine.publish("ready", "1");
    world.write("Dockerfile", template.replace("NAME", name));
    const given = Object.entries(values).map(([key, value]) => [key, value.replace("NAME", name)]);
    await raw("docker_build", { tag: `${name}:1`, build_args: given.map((pair) => pair.join("=")) });
    expect(wasAsked(name)).toBe(false);
    await engine.buildPlain(world.workspace, { buildargs: Object.fromEntries(given) });
    await expect.poll(() => wasAsked(name)).toBe(true);
  });

  it("pulls another platform's image under the rules for pulling", async () => {
    const world = engine.world({ repo: false });
    const published = await engine.publish("team/a", "1");
    world.overlay("docker", `spec: { allow_images: ["${IMAGE}", "${published}"] }`);
    const { call, fail } = await world.connect();
    const failure = (image) =>
      world.write("Dockerfile", `FROM --platform=linux/s390x ${image}`) && fail("docker_build", { tag: "b:1" });
    world.write("Dockerfile", `FROM ${IMAGE}\n`);
    const { tag } = await call("docker_build", { tag: `${REGISTRY}/own:1` });
    expect((await failure(tag)).code).toBe("DENIED");
    expect((await failure(published)).message).toContain("s390x");
  });

  it("knows the platform arguments, and ignores the stages after the target", async () => {
    const world = engine.world({ repo: false });
    const first = `FROM --platform=$BUILDPLATFORM ${IMAGE} AS first\nARG TARGETOS\nRUN echo "$TARGETOS  $1" > /os`;
    const second = `FROM ${IMAGE} AS Second\nCOPY --from=first /os /\nCOPY --from=${IMAGE} /bin/busybox /copy`;
    world.write("Dockerfile", `${first}\n${second}\nFROM ${REGISTRY}/unpinned\n`);
    const { call } = await world.connect();
    await call("docker_build", { tag: "stages:1", target: "second" });
    const { stdout } = await call("docker_run", script("cat /os; ls /copy", { image: "stages:1" }));
    expect(stdout).toBe("linux  \n/copy\n");
  });

  it("reports a mistake with its own line, and a step's errors without colour codes", async () => {
    const world = engine.world({ repo: false });
    const { fail } = await world.connect();
    const failure = (text) => world.write("Dockerfile", text) && fail("docker_build", { tag: "bad:1" });
    expect((await failure(`# note\nFROM \\\n ${IMAGE}\n\nCOPY one\n`)).message).toContain("line 5");
    const { message } = await failure(`FROM ${IMAGE}\nRUN echo broke$((1 + 1)) >&2; false\n`);
    expect(message).toContain("broke2");
    expect(message).not.toContain("\u001b");
  });
});
