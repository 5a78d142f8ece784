import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { describeWithEngine, describeWithPodman, IMAGE } from "../../../support/docker.ts";

const FOREVER = "trap exit TERM; sleep 600 & wait";
const service = (text, more) => ({ image: IMAGE, command: ["sh", "-c", text], ...more });
const idle = (more) => service(FOREVER, more);
const check = (test, more) => ({ test, interval: "200ms", retries: 150, ...more });
const web = (more) =>
  service(`mkdir -p /www; echo "$$SAYS" > /www/index.html; httpd -p 80 -h /www; echo serving; ${FOREVER}`, {
    healthcheck: check("wget -qO- http://127.0.0.1"),
    ...more,
  });
const changes = ({ services }) => Object.fromEntries(services.map(({ service, change }) => [service, change]));

async function projectOn(engine, file) {
  const world = engine.world();
  const write = (model) => world.write("compose.yaml", stringify(model));
  write(file);
  const client = await world.connect();
  const compose = (action, more) => client.call("docker_compose", { action, ...more });
  const label = [`toolcrib.workspace=${world.workspace}`];
  return {
    ...client,
    world,
    write,
    compose,
    refused: (action, more) => client.fail("docker_compose", { action, ...more }),
    inside: async (name, text) => (await compose("exec", { services: [name], command: ["sh", "-c", text] })).stdout,
    get: async (port) => (await client.bash(`curl -sS --noproxy '*' http://localhost:${port}`)).stdout,
    leftovers: async () => ({
      containers: await engine.docker.listContainers({ all: true }),
      networks: await engine.docker.listNetworks({ filters: { label } }),
      volumes: (await engine.docker.listVolumes({ filters: { label } })).Volumes,
    }),
  };
}
const NOTHING = { containers: [], networks: [], volumes: [] };

function itRunsAStack(engine) {
  it("starts a stack in order, changes only what differs, and takes it down", async () => {
    const file = {
      services: {
        db: web({ environment: { SAYS: "one" }, ports: ["5432:80"], volumes: ["data:/data", "/scratch"] }),
        migrate: service("wget -qO- http://db >> /data/log", {
          depends_on: { db: { condition: "service_healthy" } },
          volumes: ["data:/data"],
        }),
        app: service(`cp /data/log /seen; ${FOREVER}`, {
          depends_on: { migrate: { condition: "service_completed_successfully" } },
          volumes: ["data:/data:ro"],
          restart: "always",
        }),
      },
      volumes: { data: null },
    };
    const { compose, call, write, inside, get, leftovers, world } = await projectOn(engine, file);
    const first = await compose("up");
    expect(first.services).toMatchObject([
      { service: "db", health: "healthy", ports: ["127.0.0.1:5432->80/tcp"], change: "created" },
      { service: "migrate", state: "exited", exit_code: 0 },
      { service: "app", state: "running", name: "project-app-1" },
    ]);
    expect(first.notices.join()).toMatch(/compose.yaml:\d+: services.app.restart/);
    expect(await get(5432)).toBe("one\n");
    expect(await inside("app", "cat /seen; touch /data/x || echo read-only")).toBe("one\nread-only\n");
    expect((await call("docker_logs", { id: "project-db-1" })).stdout).toBe("serving\n");
    expect((await compose("logs", { services: ["db"] })).stdout).toBe("db-1  | serving\n");
    expect(changes(await compose("up"))).toEqual({ db: "unchanged", migrate: "started", app: "unchanged" });

    await inside("db", "echo kept > /scratch/file");
    file.services.db.environment.SAYS = "two";
    write(file);
    expect(changes(await compose("up", { services: ["db"] }))).toEqual({ db: "recreated" });
    expect([await get(5432), await inside("db", "cat /scratch/file; echo > /own")]).toEqual(["two\n", "kept\n"]);

    expect((await compose("stop", { services: ["db"] })).services).toMatchObject([{ state: "exited", ports: [] }]);
    expect(await get(5432)).toBe("");
    expect(changes(await compose("restart", { services: ["db"] }))).toEqual({ db: "started" });
    expect([await get(5432), await inside("db", "ls /own")]).toEqual(["two\n", "/own\n"]);

    const second = await world.connect();
    expect(changes(await second.call("docker_compose", { action: "up", services: ["db"] }))).toEqual({
      db: "unchanged",
    });
    expect((await second.bash("curl -sS --noproxy '*' localhost:5432")).stdout).toBe("two\n");
    await second.client.close();

    world.write("compose.yaml", "services: [");
    expect((await compose("ps")).services.map(({ id }) => id)).toContain(first.services[2].id);
    expect(changes(await compose("down"))).toEqual({ db: "removed", migrate: "removed", app: "removed" });
    expect(await leftovers()).toMatchObject({
      ...NOTHING,
      volumes: [{ Name: expect.stringMatching(/project.data$/) }],
    });
    write(file);
    expect((await compose("down", { volumes: true })).removed_volumes).toEqual(["project.data"]);
    expect(await leftovers()).toEqual(NOTHING);
  });
}

describeWithPodman("cni", "docker_compose on Podman", itRunsAStack);

describeWithEngine("docker_compose", (engine) => {
  itRunsAStack(engine);

  it("shows why a service failed, and leaves the project as it was", async () => {
    const db = web({ environment: { SAYS: "old" }, ports: ["8080:80"], volumes: ["data:/data"] });
    const stack = (services) => ({ services, volumes: { data: null } });
    const broken = service("seq 100; echo no such table >&2; exit 3", { depends_on: ["db"] });
    const { compose, refused, write, get, leftovers, world } = await projectOn(engine, stack({ db, broken }));
    world.overlay("docker", "spec: { max_containers: 2 }");
    const { code, message } = await refused("up");
    expect([code, message]).toEqual(["FAILED", expect.stringMatching(/broken exited with 3.*\n99\n/s)]);
    expect(message).toContain("no such table");
    expect(await leftovers()).toEqual(NOTHING);

    const [{ id }] = (await compose("up", { services: ["db"] })).services;
    const sick = { ...db, environment: { SAYS: "new" }, healthcheck: check("echo not ready; false", { retries: 2 }) };
    write(stack({ db: sick, other: idle() }));
    expect((await refused("up")).message).toMatch(/db is unhealthy.*serving.*not ready/s);
    expect((await compose("ps")).services).toMatchObject([{ id, name: "project-db-1", state: "running" }]);
    await expect.poll(() => get(8080)).toBe("old\n");

    write(stack({ db, a: idle(), b: idle() }));
    expect((await refused("up")).message).toContain("would have 3 containers");
    write(stack({ db, twin: db }));
    expect((await refused("up")).message).toContain("db and twin both want the port 8080");
    write(stack({ slow: service(`echo warming up; ${FOREVER}`, { healthcheck: check("false", { retries: 9999 }) }) }));
    expect(await refused("up", { timeout_ms: 8000 })).toMatchObject({
      code: "TIMEOUT",
      message: expect.stringContaining("warming up"),
    });
    expect((await compose("ps")).services).toMatchObject([{ id }]);
  });

  it("builds, mounts with the shell's guards, and gives each key its effect", async () => {
    const file = {
      services: {
        app: {
          build: { context: "app", args: { WORD: "${WORD}" } },
          command: ["sh", "-c", FOREVER],
          working_dir: "/src",
          volumes: [".:/src", "/src/node_modules"],
          networks: ["front", "back"],
          "x-shell-ports": [3000],
        },
        db: web({
          user: "1234",
          hostname: "box",
          read_only: true,
          tmpfs: "/www:mode=1777",
          env_file: "db.env",
          secrets: ["token", "word"],
          networks: { back: { aliases: ["database"] } },
        }),
        edge: idle({ networks: ["front"], volumes: ["./conf.d:/conf.d:ro"] }),
        debug: idle({ profiles: ["debug"], privileged: true }),
      },
      networks: { front: null, back: null },
      secrets: { token: { file: "token.txt" }, word: { environment: "WORD" } },
    };
    const { compose, refused, inside, bash, world } = await projectOn(engine, file);
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/keys"] }');
    const files = { ".env": "WORD=built", "db.env": "SAYS=hi", "token.txt": "t0ken\n", "keys/id": "s3cret" };
    for (const [path, text] of Object.entries(files)) world.write(path, text);
    world.write("app/Dockerfile", `FROM ${IMAGE}\nARG WORD\nRUN echo $WORD > /word\n`);
    expect((await refused("up", { profiles: ["debug"] })).code).toBe("DENIED");
    expect(await engine.containersOf(world)).toEqual([]);
    expect(Object.keys(changes(await compose("up")))).toEqual(["app", "db", "edge"]);
    await bash("busybox httpd -p 3000 -h .");
    const reach = "wget -qO- http://database; wget -qO- http://host.docker.internal:3000/README.md";
    expect(await inside("app", `cat /word; ${reach}`)).toBe("built\nhi\nhello\n");
    expect(await inside("edge", reach)).toBe("");
    expect(await inside("app", "cat keys/id; touch made .git/x node_modules/y")).toBe("");
    const exist = ["made", ".git/x", "node_modules/y"].filter((path) => existsSync(join(world.workspace, path)));
    expect(exist).toEqual(["made"]);
    expect(await inside("db", "id -u; hostname; cat /run/secrets/*")).toBe("1234\nbox\nt0ken\nbuilt");
    expect(await inside("db", "grep ' / ' /proc/mounts")).toMatch(/ ro,/);

    const ran = await compose("run", {
      services: ["app"],
      command: ["sh", "-c", "cat; echo $A; exit 4"],
      stdin: "in\n",
      options: ["-e", "A=1"],
    });
    expect(ran).toMatchObject({ exit_code: 4, stdout: "in\n1\n" });
    expect(await engine.containersOf(world)).toHaveLength(3);
    world.write("app/Dockerfile", `FROM ${IMAGE}\nRUN echo again > /word\n`);
    expect((await compose("build", { options: ["--no-cache"] })).images).toMatchObject([{ service: "app" }]);
    expect(changes(await compose("up"))).toEqual({ app: "recreated", db: "unchanged", edge: "unchanged" });
    expect(await inside("app", "cat /word; ls node_modules")).toBe("again\ny\n");
  });

  it("never touches the stack that the user started from the same file", async () => {
    const db = idle({ container_name: "db", volumes: ["data:/data"], stop_grace_period: "0s" });
    const app = { build: ".", image: "app:dev", command: ["sh", "-c", FOREVER] };
    const { compose, inside, world } = await projectOn(engine, {
      services: { db, app },
      volumes: { data: { name: "data" } },
    });
    world.write("Dockerfile", `FROM ${IMAGE}\nLABEL made=here\n`);
    const theirs = (...args) => world.exec("docker-compose", args);
    const snapshot = async () => ({
      containers: (await theirs("ps", "-q")).stdout,
      started: (await engine.docker.getContainer("db").inspect()).State.StartedAt,
      image: (await engine.docker.getImage("app:dev").inspect()).Id,
    });
    expect(await theirs("up", "-d")).toMatchObject({ status: 0 });
    await theirs("exec", "-T", "db", "touch", "/data/theirs");
    const before = await snapshot();
    await compose("up", { options: ["--build", "--remove-orphans"] });
    expect(await inside("db", "ls /data")).toBe("");
    expect(await snapshot()).toEqual(before);
    await compose("down", { volumes: true });
    expect(await snapshot()).toEqual(before);
    expect((await theirs("exec", "-T", "db", "ls", "/data")).stdout).toBe("theirs\n");
    await theirs("down", "-t", "0");
  });

  it("runs a script that was written for docker compose", async () => {
    const { fail, bash, world } = await projectOn(engine, { services: { wrong: idle() } });
    world.write("deploy/dev.yml", stringify({ services: { db: web({ environment: ["SAYS"], ports: ["8080:80"] }) } }));
    const command = `set -e; cd deploy; name=db
      SAYS=hi docker compose -f dev.yml up -d --wait >/dev/null
      curl -sS --noproxy '*' localhost:8080
      echo fed | docker-compose -f dev.yml exec -T "$name" cat > fed
      docker exec "$(docker compose -f dev.yml ps -q db)" echo found
      docker compose -f dev.yml logs --tail 1 --since 1h --no-log-prefix db | tr a-z A-Z
      docker compose -f dev.yml config --services
      docker compose -f dev.yml ps | grep -c 'Up (healthy)'
      docker compose -f dev.yml run --rm db printenv SAYS || echo "unset $?"
      docker compose -f dev.yml down -v >/dev/null`;
    const result = await bash((await fail("bash_run", { command })).script);
    expect(result).toMatchObject({ exit_code: 0, stdout: "hi\nfound\nSERVING\ndb\n1\nunset 1\n" });
    expect(readFileSync(join(world.workspace, "deploy/fed"), "utf8")).toBe("fed\n");
    expect(await engine.containersOf(world)).toEqual([]);
  });
});
