import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { describeWithEngine, IMAGE, script } from "../../support/docker.ts";
import { asOrdinaryUser, eventually, textOf } from "../../support/guarding.ts";
import { writeFile } from "../../support/world.ts";

describeWithEngine("parts of the workspace in a container", (engine) => {
  it("mounts folders and files, live, from the script's own folder", async () => {
    const world = engine.world();
    world.write("web/src/a", "one\n");
    world.write("web/app.conf", "conf\n");
    const { call, bash } = await world.connect();
    const mounts = "--volumes ./src:/src:ro --volumes ./out:/out --volumes ./app.conf:/etc/app.conf";
    const started = await bash(`cd web && docker_run --image ${IMAGE} --name c --detach ${mounts} -- sleep 600`);
    expect(started.notices.join()).toContain("/etc/app.conf is read-only");
    await bash("echo two >> web/src/a");
    const command = ["sh", "-c", `cat /src/a /etc/app.conf; echo made > /out/b; touch /src/c; ls ${world.workspace}`];
    const { stdout, stderr } = await call("docker_exec", { id: "c", command });
    expect(stdout).toBe("one\ntwo\nconf\n");
    expect(stderr).toMatch(/Read-only.*No such file/s);
    expect(textOf(world, "web/out/b")).toBe("made\n");
    expect((await bash("mv web/src web/moved")).exit_code).toBe(0);
  });

  it("keeps the guards at any target, and lets a volume lie inside", async () => {
    const world = engine.world();
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/a/keys"], protect_paths: ["${WORKSPACE}/a/b/kept"] }');
    world.write("a/keys/id", "s3cret");
    world.write("a/b/kept", "kept");
    world.git("remote", "add", "origin", "https://user:s3cret@git.invalid/x");
    const { call, fail } = await world.connect();
    const steps = "cat /app/a/keys/id /a/keys/id /config; touch /app/.git/x /git/x; echo > /a/b/kept; mv /a/b /a/c";
    const volumes = [".:/app", "/app/modules", "./a:/a", "./.git:/git", "./.git/config:/config:ro"];
    const { stdout } = await call("docker_run", script(`${steps}; touch /app/modules/x /a/made`, { volumes }));
    expect(stdout).toContain("git.invalid");
    expect(stdout).not.toContain("s3cret");
    const exist = (...paths) => paths.filter((path) => existsSync(join(world.workspace, path)));
    expect(exist(".git/x", "a/c", "modules/x", "a/made")).toEqual(["a/made"]);
    expect(textOf(world, "a/b/kept")).toBe("kept");
    symlinkSync(world.home, join(world.workspace, "link"));
    for (const refused of [["./a/keys:/k"], ["./link:/h"], [".:/app", "v:/app/link"], ["./.mcp.json:/m"]]) {
      expect((await fail("docker_run", script("true", { volumes: refused }))).code).toBe("DENIED");
    }
    const control = "grep s3cret /a/keys/id && mv /a/b /a/c";
    expect(await engine.runPlain(control, { Binds: [`${world.workspace}/a:/a`] })).toBe(0);
  });

  it("ends a container whose folder gains a hidden path, and no other", async () => {
    const world = engine.world();
    world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
    const { call } = await world.connect();
    for (const name of ["a", "b"])
      await call("docker_run", script("sleep 600", { name, detach: true, volumes: [`./${name}:/x`] }));
    world.write("a/.env", "s3cret");
    await eventually(async () =>
      (await call("docker_list_containers")).containers.filter(({ ours }) => ours),
    ).toMatchObject([{ name: "b" }]);
  });

  it.each(["root", "an ordinary user"])("keeps a folder in place while the engine mounts it, for %s", async (who) => {
    const world = engine.world();
    world.write("a/sub/file", "inside\n");
    const outside = join(writeFile(join(world.root, "outside/file"), "outside\n"), "..");
    const swap = `mv a/sub a/old && ln -s ${outside} a/sub || { mv a b && mkdir a && ln -s ${outside} a/sub; }`;
    const seen = [];
    let beforeStart = () => {};
    world.env.DOCKER_HOST = await engine.relay(world, (text) => /\/containers\/\w+\/start/.test(text) && beforeStart());
    const { call, bash } = await (who === "root" ? world : asOrdinaryUser(world)).connect();
    const writer = await call("docker_run", script("sleep 600", { workspace: "write", detach: true }));
    if (who === "root") await bash("true");
    beforeStart = async () => {
      seen.push((await bash(swap)).stderr, (await engine.docker.getContainer(writer.id).inspect()).State.Status);
    };
    expect((await call("docker_run", script("cat /x/file", { volumes: ["./a/sub:/x"] }))).stdout).toBe("inside\n");
    expect(seen).toEqual([expect.stringMatching(/busy.*busy/s), "paused"]);
    expect((await call("docker_exec", { id: writer.id, command: ["sh", "-c", swap] })).exit_code).toBe(0);
    expect(await engine.runPlain("grep outside /x/file", { Binds: [`${world.workspace}/a/sub:/x`] })).toBe(0);
  });

  it("keeps it in place against a second server too, and holds back one that starts meanwhile", async () => {
    const world = engine.world();
    world.write("sub/file", "inside\n");
    const outside = join(writeFile(join(world.root, "outside/file"), "outside\n"), "..");
    const swap = `mv sub old && ln -s ${outside} sub`;
    let beforeStart = () => {};
    world.env.DOCKER_HOST = await engine.relay(world, (text) => /\/containers\/\w+\/start/.test(text) && beforeStart());
    const [first, second] = [await world.connect(), await world.connect()];
    await Promise.all([second.bash("true"), second.call("docker_list_containers")]);
    const order = [];
    let late: Promise<unknown>[] = [];
    beforeStart = async () => {
      beforeStart = () => {};
      order.push((await second.bash(swap)).stderr);
      const writer = second.call("docker_run", script("true", { workspace: "write" }));
      late = [writer, (await world.connect()).bash("true")].map((call) => call.then(() => order.push("late")));
      await sleep(3000);
      order.push("started");
    };
    expect((await first.call("docker_run", script("cat /x/file", { volumes: ["./sub:/x"] }))).stdout).toBe("inside\n");
    await Promise.all(late);
    expect(order).toEqual([expect.stringContaining("busy"), "started", "late", "late"]);
    await eventually(async () => (await second.bash(swap)).exit_code).toBe(0);
    expect(await engine.runPlain("grep outside /x/file", { Binds: [`${world.workspace}/sub:/x`] })).toBe(0);
  });

  it("mounts nothing while a second server is suspended, and does once that one was killed", async () => {
    const world = engine.world();
    world.write("sub/file", "inside\n");
    const [first, second] = [await world.connect(), await world.connect()];
    await second.bash("true");
    const mounting = script("cat /x/file", { volumes: ["./sub:/x"] });
    process.kill(second.pid, "SIGSTOP");
    const refusal = await first.fail("docker_run", mounting).finally(() => process.kill(second.pid, "SIGKILL"));
    expect(refusal).toMatchObject({ code: "DENIED", message: expect.stringContaining("suspended") });
    expect((await first.call("docker_run", mounting)).stdout).toBe("inside\n");
  });

  it("gives a copy, or nothing, while a process could get round the pins", async () => {
    const world = engine.world();
    world.write("sub/file", "inside\n");
    const { call, fail, bash } = await asOrdinaryUser(await reachable(world)).connect();
    await bash("unshare -Urm sh -c 'touch ready; sleep 600' >/dev/null 2>&1 & until [ -e ready ]; do sleep 0.05; done");
    const copied = await call("docker_run", script("cat /x/file", { volumes: ["./sub:/x:ro"] }));
    expect(copied).toMatchObject({ stdout: "inside\n", notices: [expect.stringContaining("a copy")] });
    expect((await fail("docker_run", script("true", { volumes: ["./sub:/x"] }))).code).toBe("DENIED");
    const { stdout, notices } = await call("docker_run", script("id -u", { volumes: [".:/x"], user: "0" }));
    expect([Number(stdout), notices.join()]).toEqual([
      statSync(world.workspace).uid,
      expect.stringContaining("as you"),
    ]);
  });

  it("feeds standard input byte for byte, also to a command that leaves it unread", async () => {
    const world = engine.world();
    const bytes = randomBytes(1_000_000);
    world.write("in", bytes);
    const { call, bash } = await world.connect();
    expect((await call("docker_run", script("cat", { stdin: "é\n" }))).stdout).toBe("é\n");
    expect((await call("docker_run", script("wc -c", { stdin: "" }))).stdout).toBe("0\n");
    await call("docker_run", script("sleep 600", { name: "db", detach: true }));
    await bash("docker_exec --id db --stdin - -- cat < in > out");
    expect(readFileSync(join(world.workspace, "out")).equals(bytes)).toBe(true);
    const stdin = "line\n".repeat(500_000);
    const early = { exit_code: 3, stdout: "line\n" };
    expect(await call("docker_exec", { id: "db", command: ["sh", "-c", "head -1; exit 3"], stdin })).toMatchObject(
      early,
    );
    expect(await call("docker_run", script("head -1; exit 3", { stdin }))).toMatchObject(early);
  });

  async function reachable(world) {
    world.env.DOCKER_HOST = await engine.relay(world, () => {});
    return world;
  }
});
