import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { IMAGE, LOGIN, REGISTRY, script } from "../../support/docker.ts";
import { writeFile } from "../../support/world.ts";

// Tests that run on Docker and on Podman.

const DOCKERFILE = `# syntax=docker/dockerfile:1
ARG WHO=outer
FROM ${REGISTRY}/unpinned AS unused
RUN false
FROM ${IMAGE}
ENV CACHE=/cache
RUN --mount=type=cache,target=$CACHE --mount=type=secret,id=token echo kept > /cache/file
RUN --mount=type=cache,target=/cache cp /cache/file /cached && echo "a <<EOF" $((1 <<3)) > /shifted
FROM ${IMAGE} AS app
ARG WHO
COPY --link --from=1 /cached /shifted /
COPY --chmod=750 README.md /mode
COPY <<ONE <<-'TWO' README.md /docs/
"$WHO" \\$WHO
ONE
\t$WHO
\tTWO
RUN <<EOF
# FROM nowhere

echo script > /ran
EOF
RUN cat <<A >> /ran && cat << 'B' >> /ran
$WHO
A
$WHO
B
RUN <<EOF
#!/bin/awk -f
BEGIN { print "awk" >> "/ran" }
EOF
FROM ${REGISTRY}/unpinned
`;

export function itBuildsTodaysDockerfiles(engine) {
  it("builds caches, modes, links and here-documents, in only the stages that are needed", async () => {
    const world = engine.world();
    world.write("Dockerfile", DOCKERFILE);
    const { call } = await world.connect();
    const { notices } = await call("docker_build", { tag: "today:1", target: "app" });
    expect(notices.join()).toContain("gets no secret");
    const look = "cat /cached /shifted /docs/* /ran; stat -c %a /mode";
    expect((await call("docker_run", script(look, { image: "today:1" }))).stdout).toBe(
      'kept\na <<EOF 8\n"outer" $WHO\nhello\n$WHO\nscript\nouter\n$WHO\nawk\n750\n',
    );
    expect((await call("docker_list_images")).images.flatMap(({ tags }) => tags).join()).not.toContain("toolcrib");
    await call("docker_remove", { kind: "image", names: ["today:1"] });
  });

  it("gives such a build a network only after the grant, and never the machine's", async () => {
    const world = engine.world({ repo: false });
    const { call, fail } = await world.connect();
    const step = (flag, command = "readlink /proc/self/ns/net && ip link show eth0") =>
      world.write("Dockerfile", `FROM ${IMAGE}\nRUN ${flag} ${command}\n`);
    for (const flag of ["--network=host", "--security=insecure"]) {
      step(flag);
      expect((await fail("docker_build", { tag: "net:1" })).code).toBe("DENIED");
    }
    step("--mount=type=tmpfs,target=/t");
    const { message } = await fail("docker_build", { tag: "net:1" });
    expect(message).toMatch(/\nnet:\[.*docker-network/s);
    await world.cli(["grant", "docker", "docker-network"]);
    const { log } = await call("docker_build", { tag: "net:1" });
    expect(message + log).not.toContain(engine.onMachine("readlink", "/proc/self/ns/net"));
  });
}

export function itPullsPrivateImages(engine) {
  it("pulls a private image with the user's credential helper, only after the grant", async () => {
    const world = engine.world();
    const [first, second] = await engine.publishPrivately(["a", "b"]);
    const registry = first.split("/")[0];
    const [asked, planted] = [join(world.home, "asked"), join(world.home, "planted")];
    const answer = JSON.stringify({ Username: LOGIN.username, Secret: LOGIN.password });
    const helper = (folder, text) =>
      chmodSync(writeFile(join(folder, "docker-credential-mine"), `#!/bin/sh\n${text}\n`), 0o755);
    helper(join(world.home, "bin"), `[ "$1 $(cat)" = "get ${registry}" ] && touch ${asked} && echo '${answer}'`);
    helper(join(world.workspace, "bin"), `touch ${planted}`);
    world.env.PATH = `${world.workspace}/bin:${world.home}/bin:${world.env.PATH}`;
    const config = (settings) => writeFile(join(world.home, ".docker/config.json"), JSON.stringify(settings));
    config({ credHelpers: { [registry]: "mine" } });
    const { call, fail, bash } = await world.connect();
    expect((await fail("docker_pull", { image: first })).message).toContain("toolcrib grant docker docker-credentials");
    expect(existsSync(asked)).toBe(false);
    expect((await world.cli(["grant", "docker", "docker-credentials"])).status).toBe(0);
    expect((await call("docker_run", script("echo ran", { image: first }))).stdout).toBe("ran\n");
    expect([asked, planted].map(existsSync)).toEqual([true, false]);
    config({ credsStore: "absent" });
    expect((await fail("docker_pull", { image: second })).message).toContain("docker-credential-absent is not on");
    config({ auths: { [`https://${registry}`]: { auth: btoa(`${LOGIN.username}:${LOGIN.password}`) } } });
    await call("docker_pull", { image: second });
    expect((await bash(`cat ${world.home}/.docker/config.json`)).stdout).toBe("");
    expect((await world.cli(["log", "--json"])).stdout).not.toContain(LOGIN.password);
  });
}
