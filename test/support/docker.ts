import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { Transform } from "node:stream";
import { promisify } from "node:util";
import Docker from "dockerode";
import { afterAll, beforeAll, vi } from "vitest";
import { describeWith, hasProgram, linux, PATH, root } from "./requires.ts";
import { createWorld, writeFile } from "./world.ts";

export const IMAGE = "busybox:1";
/** In the engine's own network namespace, where it listens on every address. */
export const REGISTRY = "127.0.0.1:5000";

export const LOGIN = { username: "me", password: "open-sesame" };
const PRIVATE_REGISTRY = "127.0.0.1:5001";
const HTPASSWD = "me:$2b$04$abcdefghijklmnopqrstuuXcjcm5avyCiJoD2uS24xa2lb6fjMB3G";

const PROGRAMS = ["docker-registry", "busybox", "unshare", "nsenter", "ip", "openssl"];
const PATIENCE = { timeout: 60_000, interval: 100 };

/** A suite with a real engine and a registry of its own, in a network namespace that leads nowhere. */
export function describeWithEngine(title, suite) {
  describeStarting(["dockerd"], dockerCommand, title, suite);
}

/** The same with Podman's service. `backend` is `netavark` or `cni`. */
export function describeWithPodman(backend, title, suite) {
  const helper = backend === "cni" ? "/usr/lib/cni/bridge" : "/usr/lib/podman/aardvark-dns";
  const command = (folder, socket) => podmanCommand(backend, folder, socket);
  describeStarting(["podman", "iptables", helper], command, title, (engine) =>
    suite(Object.assign(engine, { backend })),
  );
}

function describeStarting(programs, command, title, suite) {
  const found = Object.fromEntries([...programs, ...PROGRAMS].map((name) => [name, hasProgram(name)]));
  describeWith({ linux, root, ...found }, title, () => {
    const engine = { processes: [] };
    beforeAll(() => start(engine, command));
    afterAll(() => stop(engine));
    suite(engine);
  });
}

function dockerCommand(folder, socket) {
  return [
    ...["--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", "dockerd", "--iptables=false"],
    ...["--config-file", writeFile(join(folder, "daemon.json"), "{}"), "--host", `unix://${socket}`],
    ...["--data-root", join(folder, "data"), "--exec-root", join(folder, "x"), "--pidfile", join(folder, "pid")],
  ];
}

/** Podman keeps locks and caches at fixed paths, so it gets empty ones. */
function podmanCommand(backend, folder, socket) {
  // Its usual limits are above what some machines allow.
  const limits = '[containers]\ndefault_ulimits=["nofile=4096:4096","nproc=4096:4096"]\n';
  const settings = `${limits}[engine]\ncgroup_manager="cgroupfs"\nevents_logger="file"\n[network]\nnetwork_backend="${backend}"\nnetwork_config_dir="${folder}/net"\n`;
  const registries = [REGISTRY, PRIVATE_REGISTRY].map((name) => `[[registry]]\nlocation="${name}"\ninsecure=true\n`);
  const setUp =
    'ip link set lo up && for each in /run /var/lib /dev/shm; do mount -t tmpfs tmpfs $each; done && exec "$@"';
  mkdirSync(join(folder, "net"));
  return [
    ...["--net", "--mount", "sh", "-c", setUp, "sh", "env", "-i", `PATH=${PATH}`, `HOME=${folder}`],
    `CONTAINERS_CONF=${writeFile(join(folder, "containers.conf"), settings)}`,
    `CONTAINERS_REGISTRIES_CONF=${writeFile(join(folder, "registries.conf"), registries.join(""))}`,
    ...["podman", "--root", join(folder, "data"), "--runroot", join(folder, "x")],
    ...["system", "service", "--time", "0", `unix://${socket}`],
  ];
}

async function start(engine, command) {
  const folder = mkdtempSync("/tmp/tc-engine-");
  const socket = join(folder, "docker.sock");
  const log = join(folder, "log");
  const launch = (program, args) => {
    const child = spawn(program, args, { stdio: ["ignore", "ignore", openSync(log, "a")] });
    engine.processes.unshift(child);
    return child;
  };
  engine.folder = folder;
  const daemon = launch("unshare", command(folder, socket));
  const docker = new Docker({ socketPath: socket, host: undefined, protocol: "http" });
  await vi.waitFor(() => docker.ping(), PATIENCE).catch(() => Promise.reject(new Error(readFileSync(log, "utf8"))));
  const enter = [`--net=/proc/${daemon.pid}/ns/net`];
  const serve = (port, more = "") => {
    const settings = `version: 0.1\nstorage: {filesystem: {rootdirectory: ${folder}/registry}}\nhttp: {addr: ":${port}"}\n${more}`;
    launch("nsenter", [...enter, "docker-registry", "serve", writeFile(join(folder, `${port}.yaml`), settings)]);
  };
  serve(5000);
  Object.assign(engine, {
    socket,
    docker,
    /** Runs a program on what is "the machine" to the engine. */
    onMachine: (...args) => execFileSync("nsenter", [...enter, ...args], { encoding: "utf8", stdio: "pipe" }),
    world: (options = {}) => createWorld({ ...options, env: { DOCKER_HOST: `unix://${socket}`, ...options.env } }),
    containersOf: ({ workspace }) =>
      docker.listContainers({ all: true, filters: { label: [`toolcrib.workspace=${workspace}`] } }),
    /** The control: a container with the engine's own defaults. Returns its exit code. */
    async runPlain(script, HostConfig = {}, Image = IMAGE) {
      const container = await docker.createContainer({ Image, Cmd: ["sh", "-c", script], HostConfig });
      await container.start();
      const { StatusCode } = await container.wait();
      await container.remove();
      return StatusCode;
    },
    /** The control: a build of a folder's Dockerfile that nothing has checked. */
    async buildPlain(context, options) {
      await drain(await docker.buildImage({ context, src: ["Dockerfile"] }, { forcerm: true, ...options }));
    },
    /** The control: Debian's own client, which builds with BuildKit. */
    async cli({ workspace, home }, ...args) {
      const env = { HOME: home, DOCKER_HOST: `unix://${socket}`, DOCKER_BUILDKIT: "1" };
      return (await promisify(execFile)("/usr/bin/docker", args, { cwd: workspace, env })).stdout;
    },
    /** Puts the test image, under each name, into a registry that wants LOGIN. Once for an engine. */
    async publishPrivately(names) {
      serve(5001, `auth: {htpasswd: {realm: test, path: ${writeFile(join(folder, "htpasswd"), HTPASSWD)}}}`);
      await vi.waitFor(() => engine.onMachine("busybox", "nc", "127.0.0.1", "5001"), PATIENCE);
      // Both registries keep their images in one folder.
      for (const name of names) await engine.publish(`private/${name}`, "1");
      return names.map((name) => `${PRIVATE_REGISTRY}/private/${name}:1`);
    },
    /** A DOCKER_HOST that anyone can use. What a client sends is passed on once `hear` has finished with it. */
    async relay(world, hear) {
      const path = join(world.root, "relay.sock");
      const server = createServer({ allowHalfOpen: true }, (client) => {
        const upstream = connect({ path: socket, allowHalfOpen: true }).on("error", () => client.destroy());
        const transform = async (chunk, _, done) => {
          await hear(String(chunk));
          done(null, chunk);
        };
        client.on("error", () => upstream.destroy());
        client.pipe(new Transform({ transform })).pipe(upstream).pipe(client);
      });
      await once(server.listen({ path, readableAll: true, writableAll: true }), "listening");
      world.defer(() => server.close());
      return `unix://${path}`;
    },
    /** Puts the test image into the registry only. */
    async publish(name, tag) {
      const repo = `${REGISTRY}/${name}`;
      await vi.waitFor(() => engine.onMachine("busybox", "wget", "-qO-", `http://${REGISTRY}/v2/`), PATIENCE);
      await docker.getImage(IMAGE).tag({ repo, tag });
      await drain(await docker.getImage(repo).push({ tag, authconfig: {} }));
      await docker.getImage(`${repo}:${tag}`).remove();
      return `${repo}:${tag}`;
    },
  });
  await drain(await docker.importImage(busyboxArchive(folder), { repo: IMAGE }));
  // Without it, a test would have the engine look for the image elsewhere.
  await docker.getImage(IMAGE).inspect();
}

function busyboxArchive(folder) {
  const bin = join(folder, "image/bin");
  mkdirSync(bin, { recursive: true });
  copyFileSync(["/bin/busybox", "/usr/bin/busybox"].find(existsSync), join(bin, "busybox"));
  const applets = execFileSync("busybox", ["--list"], { encoding: "utf8" }).trim().split("\n");
  for (const name of applets.filter((applet) => applet !== "busybox")) symlinkSync("busybox", join(bin, name));
  execFileSync("tar", ["-cf", join(folder, "image.tar"), "-C", join(folder, "image"), "."]);
  return join(folder, "image.tar");
}

export function drain(stream) {
  return once(stream.resume(), "end");
}

async function stop({ docker, processes, folder }) {
  for (const { Id } of (await docker?.listContainers({ all: true })) ?? []) {
    await docker
      .getContainer(Id)
      .remove({ force: true })
      .catch(() => {});
  }
  for (const child of processes) if (child.exitCode === null && child.kill()) await once(child, "exit");
  const mounts = readFileSync("/proc/self/mounts", "utf8")
    .split("\n")
    .map((line) => line.split(" ")[1]);
  for (const path of mounts.filter((mount) => mount?.startsWith(`${folder}/`)).reverse())
    execFileSync("umount", [path]);
  rmSync(folder, { recursive: true, force: true });
}

/** The arguments of docker_run for a script. */
export function script(text, more = {}) {
  return { image: IMAGE, command: ["sh", "-c", text], ...more };
}
