import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Places } from "../../planner/places.ts";
import { systemPaths } from "../../planner/system.ts";
import { locateSite } from "../../registry/site.ts";
import { buildRules } from "../../sandbox-profiles/rules.ts";
import { seatbeltArguments } from "../../sandbox-profiles/seatbelt.ts";
import { spawnSandboxed } from "../../supervisor/backend.ts";
import { shellWord } from "../../text/shell-word.ts";
import { listen } from "../support/loopback.ts";
import { createWorld, DIST } from "../support/world.ts";
import { readSeatbelt } from "./seatbelt-evaluator.ts";

/** Policy, action, target and verdict. One table holds for both back ends. */
const CASES = [
  [{}, "read", "a/file", false],
  [{ read: ["a"] }, "read", "a/file", true],
  [{ read: ["a"] }, "read", "ab/file", false],
  [{ read: ["a"] }, "write", "a/file", false],
  [{ write: ["a"] }, "write", "a/deep/file", true],
  [{ write: ["a"], read: ["a/deep"] }, "write", "a/deep/file", true],
  [{ read: ["a"], write: ["a/deep"] }, "write", "a/deep/file", true],
  [{ write: ["a"], protect: ["a/deep"] }, "write", "a/deep/file", false],
  [{ write: ["a"], protect: ["a/deep"] }, "read", "a/deep/file", true],
  [{ write: ["a/deep"], protect: ["a"] }, "write", "a/deep/file", false],
  [{ write: ["a"], protect: ["a/deep/file"] }, "rename", "a/deep", false],
  [{ write: ["a"] }, "rename", "a/deep", true],
  [{ write: ["a"] }, "rename", "a", false],
  [{ protect: ["a"] }, "read", "a/file", false],
  [{ write: ["a"], hide: ["a/file"] }, "read", "a/file", false],
  [{ write: ["a"], hide: ["a/deep"] }, "write", "a/deep/file", false],
  [{ read: ["a/deep"], hide: ["a"] }, "read", "a/deep/file", false],
  [{ read: ["."], veil: ["a"] }, "read", "a/file", false],
  [{ read: [".", "a/deep"], veil: ["a"] }, "read", "a/deep/file", true],
  [{ read: ["a"] }, "run", "a/tool", true],
  [{ read: ["a"], masks: ["a/tool"] }, "run", "a/tool", false],
  [{}, "connect", "", false],
  [{ network: "open" }, "connect", "", true],
  [{ read: ["../s"], sockets: ["../s"] }, "socket", "../s", true],
  [{ read: [".."], hide: ["../s"] }, "socket", "../s", false],
  [{ read: [".."], sockets: [".."] }, "socket", "../s", true],
  [{ read: [".."], sockets: [".."], hide: ["../s"] }, "socket", "../s", false],
  [{ read: ["../s"], sockets: ["../s"], hide: ["../s"] }, "socket", "../s", false],
];

const ACTIONS = {
  read: ["file-read-data", (path) => `cat ${path}`],
  write: ["file-write-data", (path) => `(echo x >> ${path})`],
  rename: ["file-write-unlink", (path) => `mv ${path} ${path}.moved`],
  run: ["process-exec", (path) => path],
  connect: ["network-outbound", (address) => `curl -sf http://${address}/`],
  socket: ["network-outbound", (path) => `curl -sf --unix-socket ${path} http://localhost/`],
};

async function setUp(grants, action, name) {
  const world = createWorld({ repo: false, name: `it's a "folder" (x)` });
  const at = (path) => join(world.workspace, path);
  for (const file of ["a/file", "ab/file", "a/deep/file"]) world.write(file, "text");
  world.write("a/tool", "#!/bin/sh\n", 0o755);
  const port = await listen((_, response) => response.end(), action === "socket" ? at("../s") : undefined);
  const places = new Places([]);
  const list = (key) => places.granted((grants[key] ?? []).map(at));
  const read = [...places.granted(systemPaths(process.platform)), ...list("read")];
  const tmp = join(world.home, "tmp");
  mkdirSync(tmp);
  const policy = {
    rules: buildRules({
      read,
      write: list("write"),
      protect: list("protect"),
      hide: list("hide"),
      veil: list("veil"),
      essential: [],
    }),
    links: [...places.links.values()],
    masks: list("masks").map(({ path }) => ({ path, script: world.write("mask", "#!/bin/sh\nexit 126\n", 0o755) })),
    sockets: list("sockets").map(({ path }) => path),
    ...{ socketFolders: [], connectPorts: [], listenPorts: [], network: grants.network ?? "deny", tmp },
  };
  return { world, policy, target: action === "connect" ? `127.0.0.1:${port}` : at(name) };
}

describe.each(CASES)("with %j, %s %s is allowed: %s", (grants, action, name, verdict) => {
  test("in this machine's real sandbox", async () => {
    const { world, policy, target } = await setUp(grants, action, name);
    const script = ACTIONS[action][1](shellWord(target));
    const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
    const child = spawnSandboxed(site, {
      policy,
      command: ["/bin/sh", "-c", `${script} >/dev/null 2>&1 && exit 10; exit 11`],
      cwd: "/",
      env: { PATH: "/usr/bin:/bin" },
    });
    expect(await new Promise((done) => child.on("exit", done))).toBe(verdict ? 10 : 11);
    if (!verdict) expect((await world.shell(script)).status).toBe(0);
  });

  test("by the generated Seatbelt profile", async () => {
    const { policy, target } = await setUp(grants, action, name);
    const allows = readSeatbelt(seatbeltArguments(policy));
    expect(allows(ACTIONS[action][0], target.replace("127.0.0.1", "localhost"))).toBe(verdict);
  });
});

test("the Seatbelt profile closes what `(deny default)` leaves open", async () => {
  const { policy, target } = await setUp({ write: ["a"] }, "read", "a/deep");
  const allows = readSeatbelt(seatbeltArguments(policy));
  expect([allows("process-info-pidinfo", "same-sandbox"), allows("process-info-pidinfo", "others")]).toEqual([
    true,
    false,
  ]);
  expect([allows("sysctl-read", "hw.ncpu"), allows("sysctl-read", "")]).toEqual([true, false]);
  expect([3, 80, 110].map((command) => allows("system-fcntl", command))).toEqual([true, false, false]);
  expect([allows("file-clone", `${target}/file`), allows("file-clone", target, { folder: true })]).toEqual([
    true,
    false,
  ]);
});
