import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { userInfo } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createNixWorld, NIX, SYSTEM } from "../../support/nix.ts";
import { describeWith } from "../../support/requires.ts";

const outputs = `packages.${SYSTEM}.default = make "hello" "echo built > $out" {};
  devShells.${SYSTEM}.default = make "shell" "" { GREETING = "hi"; };`;
const built = (world) => readdirSync(join(world.store, "store")).filter((name) => name.endsWith("-hello"));

async function serve(world, answer) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    const body = answer(request.url);
    response.writeHead(body === undefined ? 404 : 200).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.defer(() => void server.close());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

describeWith(NIX, "the nix store", () => {
  test("only the nix toolbox reaches a daemon, and doctor warns about a trusted user", async () => {
    const world = createNixWorld({ outputs });
    const socket = world.env.NIX_DAEMON_SOCKET_PATH;
    world.configure(`substituters =\ntrusted-users = root ${userInfo().username}`);
    const daemon = spawn(...world.withStore.command("nix-daemon"), { env: world.plainEnv, stdio: "ignore" });
    world.defer(() => daemon.kill("SIGKILL") && once(daemon, "exit"));
    await expect.poll(() => existsSync(socket)).toBe(true);
    expect((await world.mountedCli("call", "nix_build")).stdout).toContain("-hello");
    expect(built(world)).toHaveLength(1);

    // Even a grant on the socket's folder does not show it.
    world.overlay("bash", `sandbox: { read_paths: ["\${WORKSPACE}", ${world.root}] }`);
    const command = `echo $GREETING; node -e 'net.connect("${socket}").on("connect", () => process.exit(0))' 2>/dev/null; echo status $?`;
    expect((await world.shell(command)).stdout).toContain("status 0");
    const inside = await world.mountedCli("call", "bash_run", JSON.stringify({ command, environment: "nix" }));
    expect(inside.stdout).toContain("hi\nstatus 1");
    expect((await world.mountedCli("doctor")).stdout).toMatch(/daemon store.*trusted user/s);
  });

  test("a single-user store gets no builder outside nix's sandbox until the operator accepts that", async () => {
    const world = createNixWorld({ outputs });
    expect((await world.mountedCli("call", "nix_flake_show")).stdout).toContain("hello");
    const mistake = await world.mountedCli("call", "nix_eval", '{"expr":"namespace"}');
    expect(mistake.stderr).toMatch(/^FAILED: .*undefined variable/);
    // Where nix's sandbox does start, it has no /bin/bash.
    expect((await world.mountedCli("call", "nix_build")).stderr).toMatch(/unconfined_builds|executing '\/bin\/bash'/);
    expect(built(world)).toEqual([]);
    world.overlay("nix", "spec: { unconfined_builds: true }");
    expect((await world.mountedCli("call", "nix_build")).stdout).toContain("-hello");
    expect(built(world)).toHaveLength(1);
  });

  test("a builder cannot write the workspace", async () => {
    const world = createNixWorld();
    const script = `touch ${world.workspace}/planted; echo > $out`;
    world.write(
      "flake.nix",
      readFileSync(join(world.workspace, "flake.nix"), "utf8").replace(
        "in {",
        () => `in { x = make "x" "${script}" {};`,
      ),
    );
    expect((await world.cli(["call", "nix_build", '{"installable":".#x"}'])).status).toBe(0);
    expect(existsSync(join(world.workspace, "planted"))).toBe(false);
    await world.plainNix("build", "--no-link", ".#x");
    expect(existsSync(join(world.workspace, "planted"))).toBe(true);
  });

  test("a git input is fetched from a granted host", async () => {
    const world = createNixWorld();
    world.git("update-server-info");
    const { url } = await serve(world, (path) => {
      const file = join(world.workspace, ".git", path.replace(/\?.*/, ""));
      return existsSync(file) ? readFileSync(file) : undefined;
    });
    world.overlay("nix", `sandbox: { allow_hosts: ["${new URL(url).host}"] }`);
    const source = `builtins.fetchGit { url = "${url}/"; ref = "main"; rev = "${world.git("rev-parse", "HEAD")}"; }`;
    const agent = await world.connect();
    expect((await agent.call("nix_eval", { expr: `builtins.readFile "\${${source}}/README.md"` })).value).toBe(
      "hello\n",
    );
  });

  test("the network reaches the user's substituter, and another host only once it is granted", async () => {
    const world = createNixWorld({ outputs });
    const cache = await serve(world, (url) => (url === "/nix-cache-info" ? "StoreDir: /nix/store\n" : undefined));
    const other = await serve(world, () => "x");
    world.configure(`substituters = ${cache.url}`);
    const agent = await world.connect();
    await agent.call("nix_build");
    expect(cache.requests.join()).toContain(".narinfo");
    const sha256 = "2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881";
    const expr = `builtins.readFile (builtins.fetchurl { url = "${other.url}/x"; sha256 = "${sha256}"; })`;
    expect((await agent.fail("nix_eval", { expr })).code).toBe("FAILED");
    expect(other.requests).toEqual([]);
    await world.cli(["grant", "nix", new URL(other.url).host]);
    expect((await agent.call("nix_eval", { expr })).value).toBe("x");
  });
});
