import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { expect, it } from "vitest";
import { describeWithEngine, IMAGE, REGISTRY, script } from "../../support/docker.ts";
import { writeFile } from "../../support/world.ts";

describeWithEngine("images", (engine) => {
  it("builds from a context without ignored files, hidden paths or what symlinks lead to", async () => {
    const world = engine.world({ repo: false });
    world.overlay("bash", `sandbox: { hide_paths: ["\${WORKSPACE}/.env"] }`);
    world.write("Dockerfile", `ARG V=0\nFROM busybox:\${V} AS one\nCOPY . /app\nFROM one\nWORKDIR \\\n /app\n`);
    world.write(".dockerignore", "logs\n!logs/keep\nDockerfile\n.dockerignore\n");
    for (const path of [".env", "logs/drop", "logs/keep", "src/é x"]) world.write(path, "text");
    world.write("empty", "");
    world.write("big", randomBytes(3_000_000));
    symlinkSync(join(writeFile(join(world.root, "outside/file"), "x"), ".."), join(world.workspace, "link"));
    const { call, fail } = await world.connect();
    const progress = [];
    const onprogress = ({ message }) => progress.push(message);
    const built = await call("docker_build", { tag: "app:1", build_args: ["V=1"] }, { onprogress });
    expect(progress.join()).toMatch(/Step|--->/);
    const listed = await call("docker_run", script("find . -type f | sort; wc -c < big", { image: "app:1" }));
    expect(listed.stdout).toBe("./big\n./empty\n./logs/keep\n./src/é x\n3000000\n");
    expect((await call("docker_list_images")).images[0]).toMatchObject({ id: built.id, tags: ["app:1"], ours: true });
    for (const more of [{ context: "link" }, { context: ".." }, { dockerfile: "link/file" }]) {
      expect((await fail("docker_build", { tag: "app:1", ...more })).code).toBe("DENIED");
    }
    world.overlay("docker", "spec: { max_context_mb: 1 }");
    expect((await fail("docker_build", { tag: "app:1", build_args: ["V=1"] })).message).toContain("max_context_mb");
  });

  it("copies the Dockerfile as it is, takes one from outside the context, and prefers its own ignore file", async () => {
    const world = engine.world({ repo: false });
    const text = `# Kept\nFROM ${IMAGE}\nCOPY . /app\n`;
    for (const path of ["web/Dockerfile", "ci/File"]) world.write(path, text);
    for (const path of ["web/a", "web/b"]) world.write(path, "");
    const { call } = await world.connect();
    const copied = async (more) => {
      await call("docker_build", { tag: "web:1", context: "web", ...more });
      return (await call("docker_run", script("ls -A /app; cat /app/Dockerfile", { image: "web:1" }))).stdout;
    };
    expect(await copied()).toBe(`Dockerfile\na\nb\n${text}`);
    world.write("web/.dockerignore", "a");
    expect(await copied()).toBe(`.dockerignore\nDockerfile\nb\n${text}`);
    world.write("ci/File.dockerignore", "b\n*ocker*");
    expect(await copied({ dockerfile: "../ci/File" })).toBe("a\n");
  });

  it("replaces only its own tags, and does not own the user's containers of its images", async () => {
    const world = engine.world();
    world.write("Dockerfile", `FROM ${IMAGE}\nLABEL toolcrib.lease=claimed\n`);
    const { call, fail } = await world.connect();
    await call("docker_build", { tag: "mine" });
    expect((await call("docker_build", { tag: "mine" })).tag).toBe("mine:latest");
    await engine.docker.getImage("mine").tag({ repo: "release", tag: "1" });
    for (const tag of [IMAGE, "release:1"]) expect((await fail("docker_build", { tag })).code).toBe("DENIED");
    const { id } = await engine.docker.createContainer({ Image: "mine", Cmd: ["true"] });
    expect((await fail("docker_stop", { id })).code).toBe("DENIED");
    await engine.docker.getContainer(id).remove();
  });

  it("gives a build no network, and reports the failure inside a 200 response", async () => {
    const world = engine.world();
    const { call, fail } = await world.connect();
    const failure = (text) => world.write("Dockerfile", text) && fail("docker_build", { tag: "net:1" });
    const url = `http://${REGISTRY}/v2/`;
    world.write("Dockerfile", `FROM ${IMAGE}\nONBUILD ADD ${url} /x\n`);
    await engine.buildPlain(world.workspace, { t: "trigger:1" });
    for (const text of [`FROM ${IMAGE}\nadd ht\\\n# gap\ntp://${REGISTRY}/v2/ /x`, "FROM trigger:1"]) {
      expect((await failure(text)).code).toBe("DENIED");
    }
    for (const text of [`FROM ${REGISTRY}/bare`, `FROM ${IMAGE}\nCOPY --from=${REGISTRY}/bare:latest / /`]) {
      expect((await failure(text)).message).toContain("pinned");
    }
    const failed = await failure(`FROM ${IMAGE}\nADD README.md /\nRUN echo looking && ip link show eth0`);
    expect(failed).toMatchObject({ code: "FAILED", message: expect.stringMatching(/non-zero code.*looking\n/s) });
    await world.cli(["grant", "docker", "docker-network"]);
    expect((await call("docker_build", { tag: "net:1" })).log).toContain("eth0");
  });

  it("makes a long build a job, and ends its container when it is stopped or times out", async () => {
    const world = engine.world();
    world.write("Dockerfile", `FROM ${IMAGE}\nRUN sleep 600\n`);
    const { call, fail } = await world.connect();
    const containers = () => engine.docker.listContainers({ all: true });
    const { job_id } = await call("docker_build", { tag: "slow:1", wait_ms: 100 });
    await expect.poll(containers).toHaveLength(1);
    await call("job_stop", { job_id });
    await expect.poll(containers).toEqual([]);
    expect((await fail("docker_build", { tag: "slow:1", timeout_ms: 1000 })).code).toBe("TIMEOUT");
    await expect.poll(containers).toEqual([]);
  });

  it("pulls pinned and allowed references, by itself when a run needs one", async () => {
    const world = engine.world();
    const [first, second] = [await engine.publish("team/a", "1"), await engine.publish("team/b", "2")];
    world.overlay("docker", `spec: { allow_images: ["${REGISTRY}/team/*"] }`);
    const { call, fail } = await world.connect();
    const { digests } = await call("docker_pull", { image: first });
    expect((await call("docker_pull", { image: digests[0] })).digests).toEqual(digests);
    expect((await call("docker_run", script("echo ran", { image: second }))).stdout).toBe("ran\n");
    expect((await fail("docker_pull", { image: `${REGISTRY}/team/a` })).code).toBe("INVALID_ARGUMENT");
    expect((await fail("docker_pull", { image: `${REGISTRY}/team/a:9` })).code).toBe("NOT_FOUND");
    expect((await fail("docker_pull", { image: `${REGISTRY}/other:1` })).code).toBe("DENIED");
    expect((await fail("docker_run", script("true"))).code).toBe("DENIED");
  });

  it("hides the socket from the shell, even in a folder that it can read", async () => {
    const world = engine.world();
    world.overlay("bash", `sandbox: { read_paths: ["\${WORKSPACE}", "${engine.folder}"] }`);
    const check = `test -f ${engine.folder}/daemon.json && echo folder; test -S ${engine.socket} && echo socket`;
    expect((await world.shell(check)).stdout).toBe("folder\nsocket\n");
    expect((await (await world.connect()).bash(check)).stdout).toBe("folder\n");
  });

  it("reaches an engine on TCP with TLS, and mounts nothing there", async () => {
    const world = engine.world();
    const folder = join(world.home, ".docker");
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => writeFile(join(folder, name), ""));
    const subject = ["-subj", "/CN=engine", "-addext", "subjectAltName=IP:127.0.0.1"];
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...subject],
      {
        stdio: "ignore",
      },
    );
    const ca = readFileSync(cert);
    writeFile(join(folder, "ca.pem"), ca);
    const server = createServer({ key: readFileSync(key), cert: ca, ca, requestCert: true }, (client) => {
      const upstream = connect(engine.socket).on("error", () => client.destroy());
      client.on("error", () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    world.defer(() => server.close());
    world.env.DOCKER_HOST = `tcp://127.0.0.1:${server.address().port}`;
    const { call, fail } = await world.connect();
    expect((await call("docker_run", script("pwd"))).stdout).toBe("/\n");
    expect((await fail("docker_run", script("true", { workspace: "read" }))).code).toBe("DENIED");
  });
});
