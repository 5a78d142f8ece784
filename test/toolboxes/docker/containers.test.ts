import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { scopedName } from "../../../toolboxes/docker/rules/labels.ts";
import { describeWithEngine, IMAGE, script } from "../../support/docker.ts";

const SERVER = "mkdir /www; echo served > /www/index.html; httpd -p 80 -h /www; echo up; exec sleep 600";
const REGISTRY_FROM_BRIDGE =
  "timeout 2 wget -qO- http://$(ip route | awk '/src/ {sub(/0\\/.*/, 1, $1); print $1}'):5000/v2/";

describeWithEngine("containers", (engine) => {
  it("returns both streams and the exit code, and removes the container", async () => {
    const world = engine.world();
    const { call, fail } = await world.connect();
    const result = await call("docker_run", script("cat README.md; echo $A >&2; exit 3", { env: ["A=é=1"] }));
    expect(result).toMatchObject({ exit_code: 3, stdout: "hello\n", stderr: "é=1\n", timed_out: false });
    expect((await call("docker_run", script("echo a >&2", { tty: true }))).stdout).toBe("a\r\n");
    const long = await call("docker_run", script("seq 100000"));
    expect(long.truncated).toBe(true);
    expect(readFileSync(long.stdout_file, "utf8").split("\n")).toHaveLength(100_001);
    expect((await fail("docker_run", { image: IMAGE, command: ["absent"] })).message).toContain("absent");
    expect(await engine.containersOf(world)).toEqual([]);
  });

  it("follows a detached container, shows no variable's value, and applies the limits", async () => {
    const world = engine.world();
    world.overlay("docker", "spec: { memory_mb: 64, cpus: 0.5, pids: 40, max_containers: 1 }");
    const { call, raw, fail } = await world.connect();
    const started = script("echo one; echo two >&2; sleep 600", { detach: true, name: "db", env: ["KEY=s3cret"] });
    const { id } = await call("docker_run", started);
    await expect.poll(() => call("docker_logs", { id: "db" })).toMatchObject({ stdout: "one\n", stderr: "two\n" });
    const executed = await call("docker_exec", { id, command: ["sh", "-c", "grep NoNewPrivs /proc/1/status; exit 4"] });
    expect(executed).toMatchObject({ exit_code: 4, stdout: "NoNewPrivs:\t1\n" });
    const inspected = await raw("docker_inspect_container", { id });
    expect(inspected.structuredContent.env_names).toContain("KEY");
    expect(JSON.stringify(inspected)).not.toContain("s3cret");
    expect((await call("docker_list_containers")).containers).toMatchObject([{ id, name: "db", ours: true }]);
    const { HostConfig } = await engine.docker.getContainer(id).inspect();
    expect(HostConfig).toMatchObject({ Memory: 64 * 2 ** 20, CpuQuota: 50_000, PidsLimit: 40, Privileged: false });
    expect((await fail("docker_run", started)).message).toContain("named db already");
    expect((await fail("docker_run", script("true"))).message).toContain("spec.max_containers");
    await call("docker_stop", { id: "db" });
    expect((await fail("docker_logs", { id })).code).toBe("NOT_FOUND");
  });

  it("lets a rewritten script stop a container and then remove it, once", async () => {
    const { call, fail, bash } = await engine.world().connect();
    await call("docker_run", script("sleep 600", { detach: true, name: "db" }));
    const command = "docker stop db && docker rm db && echo gone; docker rm db";
    const { stdout, stderr } = await bash((await fail("bash_run", { command })).script);
    expect(stdout).toContain("gone");
    expect(stderr).toContain("NOT_FOUND");
  });

  it("has no argument for privileges, host folders or other addresses", async () => {
    const world = engine.world();
    const { fail } = await world.connect();
    for (const more of [
      { privileged: true },
      { volumes: [`${world.home}:/h`] },
      { volumes: [`v:${world.workspace}/.git`] },
      { ports: ["0.0.0.0:80:80"] },
      { image: "../containers/x" },
    ]) {
      expect((await fail("docker_run", script("true", more))).code).toBe("INVALID_ARGUMENT");
    }
  });

  it("keeps the shell's guards in the container", async () => {
    const world = engine.world();
    world.overlay(
      "bash",
      `sandbox: { hide_paths: ["\${WORKSPACE}/.env", "\${WORKSPACE}/a/keys"], protect_paths: ["\${WORKSPACE}/b/kept"] }`,
    );
    for (const path of [".env", "a/keys/id"]) world.write(path, "s3cret");
    world.write("b/kept", "kept");
    world.git("remote", "add", "origin", "https://user:s3cret@git.invalid/x");
    const { call } = await world.connect();
    const peek = "cat .env a/keys/id .git/config";
    const read = await call("docker_run", script(`${peek}; touch made`));
    expect(read.stderr).toContain("Read-only");
    expect(read.stdout).toContain("git.invalid");
    const change = `${peek}; touch .git/x; echo > b/kept; mv b c; mv a d; touch made; chown 5 made`;
    const written = await call("docker_run", script(change, { workspace: "write" }));
    expect(read.stdout + written.stdout).not.toContain("s3cret");
    expect([".git/x", "c", "d"].filter((path) => existsSync(join(world.workspace, path)))).toEqual([]);
    expect(readFileSync(join(world.workspace, "b/kept"), "utf8")).toBe("kept");
    expect(statSync(join(world.workspace, "made")).uid).toBe(process.getuid());
    expect((await call("docker_run", script(`ls ${world.workspace}`, { workspace: "none" }))).exit_code).toBe(1);
    const control = "cd /w && grep s3cret .env && grep s3cret .git/config && touch .git/x && mv b c";
    expect(await engine.runPlain(control, { Binds: [`${world.workspace}:/w`] })).toBe(0);
  });

  it("mounts a copy of a protected path that a running container could still replace", async () => {
    const world = engine.world();
    const { call } = await world.connect();
    await call("docker_run", script("sleep 600", { workspace: "write", detach: true }));
    world.write(".vscode/notes", "made\n");
    const { id } = await call("docker_run", script("sleep 600", { workspace: "write", detach: true }));
    const { Mounts } = await engine.docker.getContainer(id).inspect();
    const sources = Mounts.map(({ Source }) => Source).filter((path) => path.startsWith(world.workspace));
    expect(sources.sort()).toEqual([world.workspace, join(world.workspace, ".git")]);
    const command = ["sh", "-c", "cat .vscode/notes; touch .vscode/x"];
    expect(await call("docker_exec", { id, command })).toMatchObject({ stdout: "made\n", exit_code: 1 });
  });

  it("refuses to write a workspace that is served read-only", async () => {
    const { fail } = await engine.world().connect({ args: ["--read-only"] });
    expect((await fail("docker_run", script("touch x", { workspace: "write" }))).code).toBe("DENIED");
  });

  it("gives a container no more of the workspace than bash has", async () => {
    const world = engine.world();
    const { call, fail } = await world.connect();
    expect((await call("docker_run", script("touch x", { workspace: "write" }))).exit_code).toBe(0);
    world.overlay("bash", "sandbox: {write_paths: []}");
    expect((await fail("docker_run", script("touch y", { workspace: "write" }))).code).toBe("DENIED");
    expect((await call("docker_run", script("cat README.md"))).stdout).toBe("hello\n");
    world.write("src/a", "");
    world.overlay("bash", 'sandbox: {read_paths: ["${WORKSPACE}/src"], write_paths: []}');
    expect((await fail("docker_run", script("cat README.md"))).message).toContain("only parts of the workspace");
  });

  it("joins one workspace's containers to each other and to nothing else", async () => {
    const { call } = await engine.world().connect();
    const { id } = await call("docker_run", script(SERVER, { detach: true, name: "web", tty: true }));
    await expect.poll(async () => (await call("docker_logs", { id })).stdout).toBe("up\r\n");
    expect((await call("docker_run", script("wget -qO- http://web"))).stdout).toBe("served\n");
    expect(await engine.runPlain(REGISTRY_FROM_BRIDGE)).toBe(0);
    expect((await call("docker_run", script(REGISTRY_FROM_BRIDGE))).stdout).toBe("");
  });

  it("starts nothing on a network that the engine does not report as closed", async () => {
    const world = engine.world();
    const Name = scopedName(world.workspace, "closed");
    await engine.docker.createNetwork({ Name, Internal: true, Labels: { "toolcrib.workspace": world.workspace } });
    const HostConfig = { NetworkMode: Name };
    expect(await engine.runPlain(REGISTRY_FROM_BRIDGE, HostConfig)).toBe(0);
    const holder = await engine.docker.createContainer({ Image: IMAGE, Cmd: ["sleep", "600"], HostConfig });
    await holder.start();
    const { call, fail } = await world.connect();
    expect((await fail("docker_run", script("true"))).message).toContain("gives the machine an address");
    await holder.remove({ force: true });
    expect((await call("docker_run", script(REGISTRY_FROM_BRIDGE))).exit_code).not.toBe(0);
  });

  it("opens the network after a grant, and publishes on loopback only", async () => {
    const world = engine.world();
    const { call } = await world.connect();
    await call("docker_list_images");
    expect((await world.cli(["grant", "docker", "docker-network"])).status).toBe(0);
    expect((await call("docker_run", script(REGISTRY_FROM_BRIDGE))).stdout).toContain("{}");
    const { ports } = await call("docker_run", script(SERVER, { detach: true, ports: ["8080:80"] }));
    expect(ports).toEqual(["127.0.0.1:8080->80/tcp"]);
    await expect.poll(() => engine.onMachine("busybox", "wget", "-qO-", "http://127.0.0.1:8080")).toBe("served\n");
    await world.cli(["revoke", "docker", "docker-network"]);
    expect((await call("docker_run", script(REGISTRY_FROM_BRIDGE))).stdout).toBe("");
    await expect.poll(() => engine.containersOf(world)).toEqual([]);
  });

  it("keeps another workspace's containers and volumes apart", async () => {
    const [mine, theirs] = await Promise.all([engine.world().connect(), engine.world().connect()]);
    const volumes = ["data:/data"];
    await theirs.call("docker_run", script("echo kept > /data/file", { volumes }));
    const { id } = await theirs.call("docker_run", script("sleep 600", { detach: true, volumes }));
    expect((await theirs.call("docker_exec", { id, command: ["cat", "/data/file"] })).stdout).toBe("kept\n");
    expect((await mine.call("docker_run", script("ls /data", { volumes }))).stdout).toBe("");
    for (const [tool, more] of [["docker_logs"], ["docker_stop"], ["docker_exec", { command: ["true"] }]]) {
      expect((await mine.fail(tool, { id, ...more })).code).toBe("DENIED");
    }
    expect(await mine.call("docker_inspect_container", { id })).not.toHaveProperty("command");
  });

  it("removes the container after a timeout or a cancellation", async () => {
    const world = engine.world();
    const { call } = await world.connect();
    const { id } = await call("docker_run", script("sleep 600", { detach: true }));
    expect((await call("docker_exec", { id, command: ["sleep", "600"], timeout_ms: 1500 })).timed_out).toBe(true);
    const late = await call("docker_run", script("sleep 600", { timeout_ms: 4000 }));
    expect(late).toMatchObject({ timed_out: true, exit_code: 124 });
    expect(await engine.containersOf(world)).toEqual([]);
    const { job_id } = await call("docker_run", script("sleep 600", { background: true }));
    await expect.poll(() => engine.containersOf(world)).toHaveLength(1);
    await call("job_stop", { job_id });
    await expect.poll(() => engine.containersOf(world)).toEqual([]);
  });

  it("cleans up after a killed host, and spares a living one's containers until it ends", async () => {
    const world = engine.world();
    const [killed, living] = await Promise.all([world.connect(), world.connect()]);
    await killed.call("docker_run", script("sleep 600", { detach: true }));
    const { id } = await living.call("docker_run", script("sleep 600", { detach: true }));
    const closed = new Promise((resolve) => (killed.client.onclose = resolve));
    process.kill(killed.pid, "SIGKILL");
    await closed;
    expect(await engine.containersOf(world)).toHaveLength(2);
    await (await world.connect()).call("docker_list_images");
    expect((await engine.containersOf(world)).map(({ Id }) => Id.slice(0, 12))).toEqual([id]);
    await living.client.close();
    await expect.poll(() => engine.containersOf(world)).toEqual([]);
  });
});
