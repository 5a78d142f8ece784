import { resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { suggest } from "../../../../toolboxes/docker/suggest/suggest.ts";
import { describeWith, hasProgram } from "../../../support/requires.ts";
import { createWorld } from "../../../support/world.ts";

function advice(line, more = {}) {
  const [binary, ...args] = line.split(" ");
  return suggest({ binary, args, dynamic: [], globs: [], cwd: "/w", env: {}, ...more }, { workspace: "/w" });
}

describe("a refused compose command", () => {
  it.each([
    ["docker compose up -d --build db", { action: "up", services: ["db"], options: ["--build"] }],
    ["docker-compose down -v -t 1", { action: "down", volumes: true, options: ["--timeout=1"] }],
    ["docker compose --profile a up --wait --wait-timeout 9", { action: "up", profiles: ["a"], timeout_ms: 9000 }],
    [
      "docker compose -f a -f b -p x ps -q",
      { action: "ps", file: "a", options: ["--file=b", "--project-name=x", "--quiet"] },
    ],
    [
      "docker compose exec -it -u me db ls -l",
      { action: "exec", services: ["db"], command: ["ls", "-l"], options: ["--user=me"] },
    ],
    ["docker compose run --rm -e A=1 app", { action: "run", services: ["app"], options: ["--env=A=1"] }],
    ["docker compose logs db --tail=5 -t", { action: "logs", services: ["db"], options: ["--tail=5", "--timestamps"] }],
  ])("%s becomes a call", (line, call) => {
    expect(advice(line).calls).toEqual([{ tool: "docker_compose", arguments: call }]);
  });

  it("keeps its folder, its variables and its input", () => {
    const [call] = advice("docker compose exec -T db psql", { cwd: "/w/sub", env: { A: "1" }, stdin: "sql" }).calls;
    expect(call.arguments).toMatchObject({ cwd: "sub", variables: ["A=1"], stdin: "sql" });
  });

  it.each([
    ["logs -f", /not carry over: -f/],
    ["up --scale web=3", /"action": ?"up"\}.*not carry over: --scale/],
    ["up --exit-code-from tests", /action "run"/],
    ["run -p 1:1 -v /:/x app", /not carry over: -p -v/],
    ["exec -d db sleep 9", /not carry over: -d/],
    ["exec -e A db env", /not carry over: -e A/],
    ["-f - up", /not carry over: -f -/],
    ["ps --format {{.Name}}", /not carry over: --format/],
    ["start", /Use action "up"/],
  ])("%s gets no call that would mean something else", (rest, note) => {
    expect(advice(`docker compose ${rest}`)).toEqual({ calls: [], note: expect.stringMatching(note) });
  });
});

it("answers config, a denial and a bad argument with no engine, and never sees the host's variables", async () => {
  const world = createWorld({ env: { TOKEN: "s3cret", LANG: "C.UTF-8" } });
  world.write("compose.yaml", "services:\n  app:\n    image: a\n    environment: [TOKEN, LANG, 'A=$TOKEN$HOME']");
  const { call, fail, tools } = await world.connect();
  const { config, notices } = await call("docker_compose", { action: "config" });
  expect(config.services.app.environment).toEqual({ A: "" });
  expect(notices.join()).toMatch(/read as empty: TOKEN, HOME.*will not pull/);
  for (const given of [
    { action: "up", command: ["ls"] },
    { action: "exec", services: ["app"] },
    { action: "run" },
    { action: "up", options: ["--privileged"] },
    { action: "logs", options: ["--tail", "x"] },
  ]) {
    expect((await fail("docker_compose", given)).code).toBe("INVALID_ARGUMENT");
  }
  expect((await fail("docker_compose", { action: "up", services: ["ap"] })).message).toContain('Did you mean "app"');
  world.write("compose.override.yaml", "services:\n  app:\n    privileged: true");
  expect(await fail("docker_compose", { action: "up" })).toMatchObject({
    code: "DENIED",
    message: expect.stringContaining("compose.override.yaml:3: services.app.privileged"),
  });
  const { name, description, inputSchema } = tools.find((tool) => tool.name === "docker_compose");
  expect((name + description + JSON.stringify(inputSchema)).length).toBeLessThan(750);
});

describeWith({ "docker-compose": hasProgram("docker-compose") }, "beside docker-compose", () => {
  it("resolves a project to the same model", async () => {
    const world = createWorld({ repo: false });
    world.write("a/.env", "PORT=8080\nEMPTY=\nPASSED=yes");
    world.write("a/app.env", 'FROM_FILE="two words"\nLEVEL=file');
    world.write("a/lib/base.yml", "services: {base: {build: {context: ., args: [PASSED]}, volumes: [./a:/a, ./b:/b]}}");
    world.write(
      "a/compose.yaml",
      `x-env: &env {LEVEL: "\${EMPTY:-debug}", PRICE: $$5}
services:
  app:
    extends: {file: lib/base.yml, service: base}
    command: sh -c 'echo "$$A" b'
    env_file: app.env
    environment: {<<: *env, PASSED: }
    ports: ["\${PORT}:80", 9000-9001:9000-9001]
    volumes: [data:/a:ro, /cache]
    depends_on: {db: {condition: service_healthy}}
  db:
    image: db:1
    tmpfs: /tmp
    healthcheck: {test: ready, interval: 1m30s, retries: 2}
    networks: {default: {aliases: [sql]}}
volumes: {data: }`,
    );
    world.write(
      "a/compose.override.yaml",
      'services: {app: {environment: [LEVEL=over], ports: ["81"]}, db: {user: me}}',
    );
    // The control: that version reads a number as YAML 1.1 does.
    world.write("b/compose.yaml", "services: {app: {image: a, environment: {MODE: 010}}}");
    const cwd = resolve(import.meta.dirname, "../../../..");
    const { stdout } = await world.exec(process.execPath, ["scripts/compare-compose.mjs", world.workspace], { cwd });
    expect(stdout.split("\n")).toEqual([
      'b: app.environment: {"MODE":"010"}, not {"MODE":"8"}',
      '{"projects":2,"accepted":2,"compared":2,"services":3,"same":1}',
      "",
    ]);
  });
});
