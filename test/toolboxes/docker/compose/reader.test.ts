import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { projectWith } from "./read.ts";

const app = (keys, top = "") => `services:\n  app:\n    image: a:1\n    ${keys}\n${top}`;
const withApp = (keys, top, files) => projectWith({ "compose.yaml": app(keys, top), ...files });

describe("what a file means", () => {
  it("finds the nearest default file, its override and its .env", () => {
    const { read, refusal, world } = projectWith({
      "My App/docker-compose.yml": app('command: [a, b]\n    environment: [A=1, B=1]\n    ports: ["1:1"]'),
      "My App/docker-compose.override.yml": app(
        'command: c "d e"\n    environment: {B: $V}\n    ports: ["2:2", "1:1"]',
      ),
      "My App/.env": "V=2",
      "My App/src/file": "",
    });
    expect(read({ cwd: "My App/src" })).toMatchObject({
      name: "myapp",
      services: {
        app: { command: ["c", "d e"], environment: { A: "1", B: "2" }, ports: [{ target: 1 }, { target: 2 }] },
      },
    });
    expect(read({ files: ["My App/docker-compose.yml"] }).services.app.command).toEqual(["a", "b"]);
    expect(refusal()).toMatch(/^NOT_FOUND: There is no compose.yaml/);
    world.write(".env", "COMPOSE_FILE=My App/docker-compose.yml");
    expect(Object.keys(read().services)).toEqual(["app"]);
    world.write("My App/compose.yaml", "name: ${N:-first}\nservices: {other: {image: b}}");
    expect(read({ cwd: "My App" }).name).toBe("first");
  });

  it.each([
    ["$SET ${SET}x $$SET 5$ $1", "v vx $SET 5$ $1"],
    ["${EMPTY:-d} ${EMPTY-d} ${NONE-d}", "d  d"],
    ["${SET:+r} ${EMPTY:+r} ${EMPTY+r} ${NONE+r}.", "r  r ."],
    ["${NONE:-${EMPTY:-{$SET}}} ${SET:-${NONE:?unused}}", "{v} v"],
    ["${GIVEN} ${ON_HOST}.", "call ."],
  ])("interpolates %s", (written, value) => {
    vi.stubEnv("ON_HOST", "s3cret");
    const { read } = withApp(`environment: {X: '${written}', ON_HOST: }`, "", { ".env": "SET=v\nEMPTY=\nGIVEN=file" });
    expect(read({ variables: { GIVEN: "call" } }).services.app.environment).toEqual({ X: value });
    vi.unstubAllEnvs();
  });

  it("reads env files as Compose does, under `environment`", () => {
    const lines = [
      "\ufeff# note",
      "export A = one # note",
      "B=a#b",
      "C='$A \\n'",
      'D="$A\\t\\"\\$A" # note',
      'E="two',
      'lines"',
      "F: colon",
      "TOP",
      "ABSENT",
      "OVER=file",
    ];
    const files = { "a.env": lines.join("\r\n"), "raw.env": 'R="$A"', ".env": "TOP=top" };
    const list = "[a.env, {path: raw.env, format: raw}, {path: none.env, required: false}]";
    const { read } = withApp(`env_file: ${list}\n    environment: {OVER: 010, T: true}`, "", files);
    expect(read().services.app.environment).toEqual({
      ...{ A: "one", B: "a#b", C: "$A \\n", D: 'one\t"$A', E: "two\nlines", F: "colon" },
      ...{ TOP: "top", R: '"$A"', OVER: "010", T: "true" },
    });
  });

  it("follows anchors, extends and include, each with its own folder", () => {
    const { read, workspace } = projectWith({
      "compose.yaml": `
        include: [sub/compose.yaml]
        x-a: &a {user: a, hostname: a}
        x-b: &b {user: b, working_dir: /b, hostname: b}
        services:
          one: {hostname: own, <<: [*a, *b], extends: {file: lib/base.yml, service: base}, volumes: [./x:/same]}
          two: {extends: one, build: !reset null, image: b:1, volumes: !override [/only]}`,
      "lib/base.yml": "services: {base: {build: ., volumes: [./y:/same, ./y:/y:ro]}}",
      "sub/compose.yaml": "name: no\nservices:\n  three:\n    image: c:$V\n    volumes: [.:/s]",
      "sub/.env": "V=3",
    });
    const { name, services } = read();
    expect(name).toBe("project");
    expect(services).toMatchObject({
      one: {
        ...{ user: "a", hostname: "own", working_dir: "/b", build: { context: join(workspace, "lib") } },
        volumes: [{ source: join(workspace, "x") }, { source: join(workspace, "lib/y"), read_only: true }],
      },
      two: { user: "a", volumes: [{ type: "volume", target: "/only" }] },
      three: { image: "c:3", volumes: [{ source: join(workspace, "sub") }] },
    });
    expect(services.two.build).toBeUndefined();
  });

  it("selects by profile and by name, with what each depends on first", () => {
    const { read } = projectWith({
      "compose.yaml": `services:
        web: {image: a, links: ["db:sql"], depends_on: {trace: {condition: service_started, required: false}}}
        db: {image: a}
        trace: {image: a, profiles: [debug]}
        seed: {image: a, profiles: [tools], depends_on: [db]}`,
    });
    const names = (options) => Object.keys(read(options).services).join();
    expect([names(), names({ services: ["seed"] })]).toEqual(["db,web", "db,seed"]);
    expect(names({ profiles: ["*"] })).toBe("db,trace,web,seed");
    expect(names({ variables: { COMPOSE_PROFILES: "debug" } })).toBe("db,trace,web");
    expect(read({ services: ["db"] }).services.db.networks).toEqual({ default: { aliases: ["sql"] } });
  });

  it("reads every form of a port", () => {
    const forms = '[80, 22:22, "127.0.0.1:81:82/tcp", "[::1]::83", 90-91:92-93, {target: 5, published: "6"}, 53/udp]';
    const { services, ignored } = withApp(`ports: ${forms}`).read();
    const ports = services.app.ports.map(({ published = "", target }) => `${published}:${target}`);
    expect(ports).toEqual([":80", "22:22", "81:82", ":83", "90:92", "91:93", "6:5"]);
    expect(ignored).toEqual(["compose.yaml:4: services.app.ports[6] (only TCP reaches the shell)"]);
  });

  it("names each ignored key and each unset variable", () => {
    const keys =
      "restart: always\n    labels: {toolcrib.lease: $X}\n    deploy: {resources: {}}\n    x-mine: 1\n    volumes: [v:/v]";
    const { ignored, unset, text } = withApp(keys, "volumes:\n  v: {name: theirs}\ntypo: 1").read();
    expect(ignored.toSorted()).toEqual([
      "compose.yaml:10: volumes.v.name",
      "compose.yaml:11: typo",
      "compose.yaml:4: services.app.restart",
      "compose.yaml:5: services.app.labels",
      "compose.yaml:6: services.app.deploy.resources",
    ]);
    expect(unset).toEqual(["X"]);
    expect(text).not.toMatch(/restart|lease|theirs/);
  });
});

describe("what is refused", () => {
  it.each([
    ["privileged: ${P:-true}", "privileged"],
    ["cap_add: [NET_ADMIN]", "cap_add"],
    ["devices: [/dev/kvm]", "devices"],
    ["gpus: all", "gpus"],
    ["deploy: {resources: {reservations: {devices: [{count: 1}]}}}", "deploy.resources.reservations.devices"],
    ["security_opt: [seccomp=unconfined]", "security_opt"],
    ["post_start: [{command: id, privileged: true}]", "post_start"],
    ...["network_mode", "pid", "ipc", "uts", "cgroup", "userns_mode"].map((key) => [`${key}: host`, key]),
    ["network_mode: container:theirs", "network_mode"],
    ["volumes_from: [container:theirs]", "volumes_from"],
    ["external_links: [theirs]", "external_links"],
    ["use_api_socket: true", "use_api_socket"],
    ...["/run/an.sock", "..", "~/.ssh", "./out", "./secret", "./pipe", "./dangling"].map((path) => [
      `volumes: ["${path}:/x:ro"]`,
      "volumes[0]",
    ]),
    ["volumes: [{type: bind, source: /, target: /x}]", "volumes[0]"],
    ["volumes: [.:/x:rshared]", "volumes[0]"],
    ["env_file: [secret]", "env_file[0]"],
    ["env_file: [{path: out/file, required: false}]", "env_file[0].path"],
    ["extends: {file: ../home/file, service: a}", "extends.file"],
    ["build: ..", "build"],
    ["build: https://git.invalid/a.git", "build"],
    ["build: {dockerfile: ../home/file}", "build.dockerfile"],
    ["build: {network: host}", "build.network"],
    ["build: {ssh: [default]}", "build.ssh"],
    ["build: {additional_contexts: {a: /}}", "build.additional_contexts"],
  ])("denies %s with its file, line and key", (keys, key) => {
    const { refusal, workspace, world } = withApp(keys, "", { secret: "KEY=s3cret", "../home/file": "KEY=s3cret" });
    symlinkSync(world.home, join(workspace, "out"));
    symlinkSync("/absent", join(workspace, "dangling"));
    execFileSync("mkfifo", [join(workspace, "pipe")]);
    expect(refusal()).toMatch(/^DENIED: /);
    expect(refusal()).toContain(`\ncompose.yaml:4: services.app.${key}: `);
  });

  it.each([
    ["volumes: [a:/a]", "volumes: {a: {external: true}}", "volumes.a.external"],
    ["volumes: [a:/a]", "volumes: {a: {external: {name: theirs}}}", "volumes.a.external"],
    ["volumes: [a:/a]", "volumes: {a: {driver_opts: {o: bind, device: /}}}", "volumes.a.driver_opts"],
    ["networks: [a]", "networks: {a: {driver: macvlan}}", "networks.a.driver"],
    ["tty: true", "networks: {default: {external: true}}", "networks.default.external"],
    ["secrets: [a]", "secrets: {a: {file: secret}}", "secrets.a.file"],
    ["configs: [a]", "configs: {a: {external: true}}", "configs.a.external"],
    ["tty: true", "include: [../other.yml]", "include[0]"],
  ])("denies %s with %s", (keys, top, key) => {
    expect(withApp(keys, top).refusal()).toMatch(
      new RegExp(`^DENIED: .*\ncompose.yaml:5: ${key.replace("[", "\\[")}: `),
    );
  });

  it("names every denial where it was written, and none that an override has undone", () => {
    const { read, refusal, world } = withApp("extends: {file: base.yml, service: b}\n    volumes: [/etc:/x]", "", {
      "base.yml": "x-all: &all\n  pid: host\nservices:\n  b: {<<: *all}",
    });
    expect(refusal()).toMatch(/base.yml:2: services.b.pid.*\ncompose.yaml:5: services.app.volumes/);
    world.write("compose.override.yaml", app("pid: !reset\n    volumes: [.:/x]\n    privileged: false"));
    expect(read().ignored).toEqual([]);
  });

  it("takes no variable from a .env that is hidden, or that leads outside", () => {
    const { read, refusal, workspace, world } = withApp("user: u$KEY", "", { ".env": "KEY=s3cret" });
    expect(read().services.app.user).toBe("us3cret");
    const { services, ignored } = read({ hidden: [join(workspace, ".env")] });
    expect([services.app.user, ignored]).toEqual(["u", [expect.stringContaining("hidden")]]);
    symlinkSync(world.write("../home/env", "KEY=s3cret"), join(workspace, "link"));
    expect(refusal({ envFiles: ["link"] })).toMatch(/^DENIED/);
    expect(refusal({ files: ["../home/env"] })).toMatch(/^DENIED/);
  });

  const doubling = (line) => Array.from({ length: 40 }, (_, n) => line(n, n + 1)).join("\n");
  it.each([
    [app("user: ${A:?set it}"), /:4: services.app.user: A is required \(set it\)/],
    [app("user: ${A"), /:4: services.app.user: write \$\{NAME\}/],
    [app("image: b"), /:4: services.app.image: this key is there twice/],
    [app("ports: [70000]"), /ports\[0\]: expected a port/],
    [app('command: a "b'), /quote is never closed/],
    [app("volumes: [dta:/d]", "volumes: {data: }"), /Did you mean "data"/],
    [app("depends_on: [app]"), /wait for each other: app, app/],
    [app("extends: app"), /leads in a circle/],
    [app("env_file: none"), /^NOT_FOUND: compose.yaml:4/],
    [app("user: [a"), /compose.yaml:\d: this is not valid YAML/],
    ["include: [compose.yaml]", /includes itself/],
    ["services: &a {app: *a}", /refers to itself/],
    [`x-0: &a0 x\n${doubling((a, b) => `x-${b}: &a${b} [*a${a}, *a${a}]`)}`, /over 200000 values/],
    [`a: ${"[".repeat(20_000)}`, /^INVALID_ARGUMENT/],
    [app("env_file: big"), /over 16 MiB/],
    ["", /has no "services"/],
  ])("explains mistake %#", (text, message) => {
    const big = `A0=x\n${doubling((a, b) => `A${b}=$A${a}$A${a}`)}`;
    expect(projectWith({ "compose.yaml": text, big }).refusal()).toMatch(message);
  });
});
