import { createHash } from "node:crypto";
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { describeWithPodman, IMAGE, script } from "../../support/docker.ts";
import { textOf } from "../../support/guarding.ts";
import { createWorld } from "../../support/world.ts";
import { itBuildsTodaysDockerfiles, itPullsPrivateImages } from "./any-engine.ts";

const SERVER = "mkdir /www; echo served > /www/index.html; httpd -p 80 -h /www; exec sleep 600";

function itClosesTheNetwork(engine) {
  it("joins containers by name, and gives them no way to the machine", async () => {
    const world = engine.world();
    const Name = `toolcrib-${createHash("sha256").update(world.workspace).digest("hex").slice(0, 12)}-closed`;
    // As Docker's API makes it, and as earlier versions left it.
    const Options = { "com.docker.network.bridge.inhibit_ipv4": "true" };
    await engine.docker.createNetwork({
      Name,
      Internal: true,
      Options,
      Labels: { "toolcrib.workspace": world.workspace },
    });
    const toMachine = () => {
      const addresses =
        engine.onMachine("ip", "-o", "address", "show", "type", "bridge").match(/(?<=inet6? )[^/]+/g) ?? [];
      const targets = addresses.map((address) => (address.includes(":") ? `${address}%eth0` : address));
      return `${[...targets.map((target) => `nc -w 2 ${target} 5000 -e true`), "false"].join(" || ")}`;
    };
    const HostConfig = { NetworkMode: Name };
    const holder = await engine.docker.createContainer({ Image: IMAGE, Cmd: ["sleep", "600"], HostConfig });
    await holder.start();
    await expect.poll(() => engine.runPlain(toMachine(), HostConfig)).toBe(0);
    const { call, fail } = await world.connect();
    if (engine.backend === "netavark")
      expect((await fail("docker_run", script("true"))).message).toContain("could reach the machine");
    await holder.kill();
    await holder.remove({ force: true });
    await call("docker_run", script("sleep 600", { detach: true, name: "early" }));
    await call("docker_run", script(SERVER, { detach: true, name: "web" }));
    const fetch = async () =>
      (await call("docker_exec", { id: "early", command: ["wget", "-qO-", "http://web"] })).stdout;
    await expect.poll(fetch).toBe("served\n");
    const tried = await call("docker_run", script(`wget -qO- http://web; ip -6 address show eth0; ${toMachine()}`));
    expect(tried).toMatchObject({ stdout: "served\n", exit_code: 1 });
  });
}

describeWithPodman("cni", "Podman with CNI", itClosesTheNetwork);

describeWithPodman("netavark", "Podman", (engine) => {
  itClosesTheNetwork(engine);
  itBuildsTodaysDockerfiles(engine);
  itPullsPrivateImages(engine);

  it("owns the podman command only while Podman is the engine", async () => {
    const world = engine.world();
    world.write("src/a", "a\n");
    const { fail, bash } = await world.connect();
    const command = `set -e; podman run -d --name db -v ./src:/src ${IMAGE} sleep 600 > /dev/null
      echo fed | podman exec -i db sh -c 'cat - /src/a | tee /bin/out'
      podman run --rm -i ${IMAGE} cat <<< run; podman ps --format '{{.Names}}'
      podman cp db:/bin/out got; podman rm -f db`;
    const { stdout, stderr } = await bash((await fail("bash_run", { command })).script);
    expect({ stdout, stderr }).toEqual({ stdout: "fed\na\nrun\ndb\ndb\n", stderr: "" });
    expect(textOf(world, "got")).toBe("fed\na\n");
    expect((await bash("p=podman; $(echo $p) --version")).exit_code).toBe(126);
    expect((await (await createWorld().connect()).bash("podman --version")).stdout).toContain("podman version");
  });

  it("would run a step on the machine's network if it were asked in Docker's words", async () => {
    const world = engine.world({ repo: false });
    const machines = engine.onMachine("readlink", "/proc/self/ns/net").trim();
    world.write("Dockerfile", `FROM ${IMAGE}\nRUN test "$(readlink /proc/self/ns/net)" = "${machines}"\n`);
    await engine.buildPlain(world.workspace, { t: "control:1", networkmode: "none" });
    expect((await engine.docker.getImage("control:1").inspect()).RepoTags).toHaveLength(1);
    // Another text, since the engine has cached that step.
    world.write("Dockerfile", `FROM ${IMAGE}\nRUN [ "$(readlink /proc/self/ns/net)" = "${machines}" ]\n`);
    expect((await (await world.connect()).fail("docker_build", { tag: "checked:1" })).code).toBe("FAILED");
  });

  it("gives the shell a container's port", async () => {
    const { call, bash } = await engine.world().connect();
    await call("docker_run", script(SERVER, { detach: true, ports: ["8080:80"] }));
    await expect
      .poll(async () => (await bash("busybox wget -qO- -Y off http://127.0.0.1:8080")).stdout)
      .toBe("served\n");
  });

  it("lets no container rename a guarded path from a mount namespace of its own", async () => {
    const world = engine.world();
    const source = join(import.meta.dirname, "../../sandbox-profiles/leave-mounts.c");
    expect(await world.exec("gcc", ["-static", "-o", "leave", source])).toMatchObject({ status: 0 });
    const { call } = await world.connect();
    expect((await call("docker_run", script("./leave .git", { workspace: "write" }))).stdout).toBe("unshare\n");
    const Binds = [`${world.workspace}:/w`, `${world.workspace}/.git:/w/.git:ro`];
    expect(await engine.runPlain("cd /w; ./leave .git | grep renamed", { Binds, CapDrop: ["ALL"] })).toBe(0);
  });

  it("keeps the guards, and every mount to its own source", async () => {
    const world = engine.world();
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/keys"] }');
    world.write("keys/id", "s3cret");
    mkdirSync(join(world.workspace, "sub"));
    const { call, fail } = await world.connect();
    const tried = await call("docker_run", script("cat keys/id; touch made .git/x", { workspace: "write" }));
    expect([tried.stdout, textOf(world, "made"), textOf(world, ".git/x")]).toEqual(["", "", undefined]);
    const Target = `/x,source=${world.workspace}/keys`;
    expect((await fail("docker_run", script("true", { volumes: [`./sub:${Target}`] }))).code).toBe("DENIED");
    const Mounts = [{ Type: "bind", Source: join(world.workspace, "sub"), Target }];
    expect(await engine.runPlain("grep s3cret /x/id", { Mounts })).toBe(0);
    const links = `ln -s /real/hop ${world.workspace}`;
    world.write(
      "Dockerfile",
      `FROM ${IMAGE}\nRUN mkdir -p /real ${dirname(world.workspace)} && ln -s /real /real/hop && ${links}\n`,
    );
    symlinkSync("/dev/shm", join(world.workspace, "hop"));
    await call("docker_build", { tag: "linked:1" });
    expect((await fail("docker_run", script("true", { image: "linked:1", workspace: "write" }))).message).toContain(
      "cannot be guarded",
    );
  });
});
