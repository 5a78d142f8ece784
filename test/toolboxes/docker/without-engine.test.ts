import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { Watch } from "../../../registry/watch.ts";
import { findEndpoint } from "../../../toolboxes/docker/outside/endpoint.ts";
import { createWorld, writeFile } from "../../support/world.ts";

async function listen(world, socket, handler) {
  mkdirSync(dirname(socket), { recursive: true });
  const server = createServer(handler).listen(socket);
  world.defer(() => server.close());
  await once(server, "listening");
  return socket;
}

const find = ({ home, workspace, tmp }, env = {}) =>
  findEndpoint({ home, workspace, env: { XDG_RUNTIME_DIR: tmp, ...env } }, new Watch());

describe("finding the engine", () => {
  it("prefers DOCKER_HOST, then the current context, then a usual socket", async () => {
    const world = createWorld({ repo: false });
    for (const path of ["home/.orbstack/run", "home/.colima/default", "t", "home/.docker/run"]) {
      const socket = await listen(world, join(world.root, path, "docker.sock"));
      expect(find(world).address).toEqual({ socket });
    }
    writeFile(join(world.home, ".docker/config.json"), '{"currentContext": "work"}');
    expect(find(world).problem).toContain('"work"');
    const id = createHash("sha256").update("work").digest("hex");
    const meta = { Endpoints: { docker: { Host: `unix://${world.root}/work.sock` } } };
    writeFile(join(world.home, ".docker/contexts/meta", id, "meta.json"), JSON.stringify(meta));
    expect(find(world).address).toEqual({ socket: `${world.root}/work.sock` });
    expect(find(world, world.env).address).toEqual({ socket: `${world.root}/no-engine.sock` });
  });

  it("refuses TCP without TLS, other schemes, and a socket that the shell could replace", () => {
    const world = createWorld({ repo: false });
    expect(find(world, { DOCKER_HOST: "tcp://engine.invalid:2375" }).problem).toContain("needs TLS");
    expect(find(world, { DOCKER_HOST: "ssh://engine.invalid" }).problem).toContain("not a supported");
    expect(find(world, { DOCKER_HOST: `unix://${world.workspace}/s` }).problem).toContain("could replace");
  });

  it("answers UNAVAILABLE until the engine appears, and disturbs nothing else", async () => {
    const world = createWorld();
    // doctor would fail on a machine that has a store and no daemon.
    world.overlay("nix", "enabled: false");
    const { call, fail, bash } = await world.connect();
    expect(await fail("docker_list_images")).toMatchObject({
      code: "UNAVAILABLE",
      message: expect.stringContaining("DOCKER_HOST"),
    });
    expect((await bash("echo fine")).stdout).toBe("fine\n");
    const doctor = await world.cli(["doctor"]);
    expect(doctor).toMatchObject({ status: 0, stdout: expect.stringContaining("No Docker engine answers") });
    // A future engine, which refuses the versions that today's speak.
    const answers = {
      "/version": '{"ApiVersion": "1.60", "MinAPIVersion": "1.50"}',
      "/v1.50/info": '{"MemoryLimit": true, "PidsLimit": true, "CpuCfsQuota": false}',
      "/v1.50/images/json": "[]",
      "/v1.50/images/create": '{"status": "Pulling"}\r\n{"error": "no space left"}',
    };
    await listen(world, join(world.root, "no-engine.sock"), (request, response) => {
      const answer = answers[request.url.split("?")[0]];
      response.writeHead(answer ? 200 : 400).end(answer);
    });
    expect((await call("docker_list_images")).images).toEqual([]);
    expect((await fail("docker_pull", { image: "a:1" })).message).toContain("no space left");
    expect((await world.cli(["doctor"])).stdout).toContain("cannot enforce these settings: cpus\n");
  });
});

describe("refusals", () => {
  it("carries the ready call, or says why there is none", async () => {
    const world = createWorld();
    const { fail, tools } = await world.connect();
    const ready = {
      "docker container ls -a": ["list_containers", { all: true }],
      "docker compose up -d": ["compose", { action: "up" }],
      "docker images": ["list_images", {}],
      "docker inspect db": ["inspect_container", { id: "db" }],
      "docker logs --tail 5 db": ["logs", { id: "db", tail: 5 }],
      "docker exec -it db ls -l": ["exec", { id: "db", command: ["ls", "-l"] }],
      "docker rm -f db": ["stop", { id: "db" }],
      "docker pull a:1": ["pull", { image: "a:1" }],
      "docker build -t a:1 -f ci/File web": ["build", { tag: "a:1", context: "web", dockerfile: "../ci/File" }],
      "docker run --rm -v .:/src -w /src -e A=1 a:1 make -j": [
        "run",
        { image: "a:1", command: ["make", "-j"], workspace: "none", env: ["A=1"], cwd: "/src", volumes: [".:/src"] },
      ],
    };
    for (const [command, [tool, given]] of Object.entries(ready)) {
      expect((await fail("bash_run", { command })).suggestions).toEqual([{ tool: `docker_${tool}`, arguments: given }]);
    }
    const explained = {
      "docker run --privileged a:1": /never get privileges/,
      "docker run -v /srv:/srv a:1": /-v \/srv:\/srv/,
      "docker pull a": /pinned/,
      "docker push a:1": /No tool does this/,
    };
    for (const [command, pattern] of Object.entries(explained)) {
      const { message, suggestions = [] } = await fail("bash_run", { command });
      expect({ message, suggestions }).toEqual({ message: expect.stringMatching(pattern), suggestions: [] });
    }
    const listed = tools.filter(({ name }) => name.startsWith("docker_"));
    const size = JSON.stringify(listed.map(({ name, description, inputSchema }) => [name, description, inputSchema]));
    expect(size.length).toBeLessThan(3500);
  });
});
