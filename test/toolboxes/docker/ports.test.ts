import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, it } from "vitest";
import { addressOf } from "../../../toolboxes/docker/ports/links.ts";
import { LEASE } from "../../../toolboxes/docker/rules/labels.ts";
import { describeWithEngine, describeWithPodman, script } from "../../support/docker.ts";
import { asOrdinaryUser } from "../../support/guarding.ts";

const WEB = "mkdir /www; echo served > /www/index.html; exec httpd -f -p 80 -h /www";
const get = (port) => `curl -sS --noproxy '*' --retry 20 --retry-all-errors --retry-delay 1 http://localhost:${port}`;
const getOnce = (port) => `curl -sS --noproxy '*' http://localhost:${port}`;
const serveInShell = (port) => `busybox httpd -p 127.0.0.1:${port} -h .`;
const fromShell = (host, port) => `wget -qO- http://${host}:${port}/README.md`;

async function listenOnMachine(world) {
  const server = createServer((client) => client.on("error", () => {}).end("HTTP/1.0 200 OK\r\n\r\nmachine\n"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.defer(() => server.close());
  return server;
}

async function freePort(world) {
  const server = await listenOnMachine(world);
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

function itCarriesBytes(engine) {
  it("carries every byte of many connections, and lets each side finish sending first", async () => {
    const { call, bash } = await engine.world().connect();
    await call("docker_run", script("exec nc -ll -p 7000 -e sha256sum", { detach: true, ports: ["7000"] }));
    await call("docker_run", script(WEB.replace("echo served", "seq 500000"), { detach: true, ports: ["8080:80"] }));
    const sum = (await bash("seq 500000 | sha256sum")).stdout;
    expect((await bash(`${get(8080)} | sha256sum`)).stdout).toBe(sum);
    // With every byte, among them the two that detach a terminal from a container.
    const binary = "Buffer.alloc(3e6, Buffer.from([...Array(256).keys()]))";
    const binarySum = (await bash(`node -e 'fs.writeFileSync("/tmp/sent", ${binary})'; sha256sum < /tmp/sent`)).stdout;
    const upload = `const s = net.connect(7000, "localhost"); fs.createReadStream("/tmp/sent").pipe(s).pipe(process.stdout)`;
    expect((await bash(`node -e '${upload}'`)).stdout).toBe(binarySum);
    const many = await bash(
      `for n in $(seq 4); do ${getOnce(8080)} | sha256sum & done; ${getOnce(8080)} | head -1 >&2; wait`,
    );
    expect(many.stdout).toBe(sum.repeat(4));
  });
}

describeWithPodman("cni", "ports on Podman", itCarriesBytes);

describeWithEngine("ports", (engine) => {
  it("puts a port on the shell's localhost and nowhere else, for as long as its container runs", async () => {
    const world = engine.world({ env: { ANOTHER: "1" } });
    const port = await freePort(world);
    const { call, fail, bash } = await world.connect();
    const { id, ports } = await call(
      "docker_run",
      script(WEB, { detach: true, name: "web", ports: [`${port}:80`, "80"] }),
    );
    expect(ports).toEqual([`127.0.0.1:${port}->80/tcp`, "127.0.0.1:80->80/tcp"]);
    expect((await bash(`${get(port)}; ${get(80)}`)).stdout).toBe("served\nserved\n");
    await expect(once(connect(port, "127.0.0.1"), "connect")).rejects.toThrow("ECONNREFUSED");
    expect(engine.onMachine("busybox", "netstat", "-ltn")).not.toContain(`:${port} `);
    expect((await call("docker_list_containers")).containers).toMatchObject([{ id, ports }]);
    const { NetworkSettings } = await engine.docker.getContainer(id).inspect();
    const [network] = Object.keys(NetworkSettings.Networks);
    expect((await engine.docker.getNetwork(network).inspect()).Internal).toBe(true);

    const clash = await fail("docker_run", script(WEB, { detach: true, ports: [`${port}:80`] }));
    expect(clash.message).toContain("leads to the container web");
    const second = await call("docker_run", script(WEB, { detach: true, ports: ["80"] }));
    const [, picked] = /:(\d+)->/.exec(second.ports[0]);
    expect((await bash(get(picked))).stdout).toBe("served\n");

    const sandbox = async () => (await bash("readlink /proc/self/ns/pid; pgrep sleep")).stdout;
    await bash("sleep 600 >/dev/null 2>&1 &");
    const before = await sandbox();
    world.overlay("bash", "sandbox: { env: [ANOTHER] }");
    expect((await bash(`${getOnce(port)}; ${getOnce(80)}`)).stdout).toBe("served\nserved\n");
    expect(await sandbox()).not.toBe(before);

    for (const each of [id, second.id]) await call("docker_stop", { id: each });
    await expect.poll(() => engine.docker.listContainers({ all: true })).toEqual([]);
    expect((await bash(serveInShell(port))).exit_code).toBe(0);
    const taken = await fail("docker_run", script(WEB, { detach: true, ports: [`${port}:80`] }));
    expect(taken.message).toContain("something listens there already");
    expect(await engine.docker.listContainers({ all: true })).toEqual([]);
  });

  itCarriesBytes(engine);

  it("lets a container reach only the shell's ports that it asked for", async () => {
    const world = engine.world();
    const { port: machines } = (await listenOnMachine(world)).address();
    world.overlay("bash", `sandbox: { host_ports: [${machines}] }`);
    const { call, fail, bash } = await world.connect();
    await bash(`${serveInShell(3000)}; ${serveInShell(3001)}`);
    const asked = await call("docker_run", script(fromShell("host.docker.internal", 3000), { shell_ports: [3000] }));
    expect(asked.stdout).toBe("hello\n");

    const { id } = await call("docker_run", script("sleep 600", { detach: true, shell_ports: [3000] }));
    const inFirst = async (text) => (await call("docker_exec", { id, command: ["sh", "-c", text] })).stdout;
    const address = (await inFirst("awk '/host.docker.internal/ {print $1}' /etc/hosts")).trim();
    const both = `${fromShell(address, 3000)} || echo no; ${fromShell(address, 3001)} || echo no`;
    expect(await inFirst(both)).toBe("hello\nno\n");
    expect((await call("docker_run", script(both))).stdout).toBe("no\nno\n");
    expect((await call("docker_run", script(both, { shell_ports: [3001] }))).stdout).toBe("no\nhello\n");

    expect((await bash(getOnce(machines))).stdout).toBe("machine\n");
    const proxy = Number((await bash("echo ${HTTP_PROXY##*:}")).stdout);
    for (const port of [machines, proxy]) {
      expect((await fail("docker_run", script("true", { shell_ports: [port] }))).code).toBe("DENIED");
    }
  });

  it("opens a low port for an ordinary user too", async () => {
    const world = engine.world();
    world.env.DOCKER_HOST = await engine.relay(world, () => {});
    const { call, bash } = await asOrdinaryUser(world).connect();
    await call("docker_run", script(WEB, { detach: true, ports: ["443:80"] }));
    expect((await bash(`id -u; ${get(443)}`)).stdout).toMatch(/^[1-9]\d*\nserved\n$/);
  });

  it("reaches the shell with the network grant too, and says when the shell's localhost is the machine's", async () => {
    const world = engine.world();
    const port = await freePort(world);
    const { call, bash } = await world.connect();
    const web = script(WEB, { detach: true, ports: [`${port}:80`] });
    world.overlay("docker", "sandbox: { profiles: [docker-network] }");
    expect((await call("docker_run", web)).ports).toEqual([`127.0.0.1:${port}->80/tcp`]);
    expect((await bash(get(port))).stdout).toBe("served\n");
    world.overlay("docker", "");
    world.overlay("bash", "sandbox: { network: open }");
    expect((await call("docker_run", web)).notices.join()).toContain("its localhost is the machine's");
    expect((await bash(get(port))).stdout).toBe("served\n");
  });

  it("ends the relay with a toolcrib that is killed", async () => {
    const { call, pid } = await engine.world().connect();
    await call("docker_run", script(WEB, { detach: true, ports: ["80"] }));
    const relays = () => engine.docker.listContainers({ all: true, filters: { label: ["toolcrib.relay"] } });
    const [{ Id }, ...others] = await relays();
    expect(others).toEqual([]);
    expect((await call("docker_list_containers")).total).toBe(1);
    await expect(call("docker_exec", { id: Id, command: ["node"] })).rejects.toThrow("DENIED");
    process.kill(pid, "SIGKILL");
    await expect.poll(relays).toEqual([]);
  });

  it("runs the relay in the operator's image, and says so when that has no node", async () => {
    const world = engine.world();
    const { call, fail, bash } = await world.connect();
    world.overlay("docker", "spec: { relay_image: busybox:1 }");
    expect((await fail("docker_run", script("true", { ports: ["80"] }))).message).toContain("spec.relay_image");
    world.overlay("docker", "");
    const images = () => engine.docker.listImages({ filters: { reference: ["toolcrib-relay"] } });
    // An earlier test has made one of another Node.
    for (const { RepoTags } of await images()) await engine.docker.getImage(RepoTags[0]).remove({ force: true });
    await call("docker_run", script("true", { ports: ["80"] }));
    const [{ Id }] = await images();
    world.write("Dockerfile", `FROM ${Id}\nENV PATH=${process.execPath.replace(/\/node$/, "")}\n`);
    await engine.buildPlain(world.workspace, { t: "with-node:1" });
    world.overlay("docker", "spec: { relay_image: with-node:1 }");
    await call("docker_run", script(WEB, { detach: true, ports: ["8080:80"] }));
    expect((await bash(get(8080))).stdout).toBe("served\n");
  });
});

// No real engine can be held between a container's first instruction and its own record of that.
it.each([
  [true, "10.0.0.2"],
  [false, undefined],
])(
  "a container that is not listed as running has an address only if its start succeeds: %s",
  async (Running, address) => {
    const starting = { Id: "c", State: "created", Labels: { [LEASE]: "1" }, NetworkSettings: { Networks: {} } };
    const settled = { State: { Running }, NetworkSettings: { Networks: { closed: { IPAddress: "10.0.0.2" } } } };
    const docker = {
      listContainers: async ({ all }) => (all ? [starting] : []),
      getContainer: () => ({ inspect: async () => settled }),
    };
    expect(await addressOf(docker, "key", "closed")).toBe(address);
  },
);
