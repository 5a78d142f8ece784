import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { createWorld } from "../../support/world.ts";

/** One server for a file of tests. Each test asks for a repository of its own, in a subfolder of the workspace. */
export function sharedServer(prepare = () => {}) {
  const shared = { count: 0 };
  beforeAll(async () => {
    shared.world = createWorld({ repo: false, shared: true });
    prepare(shared.world);
    shared.server = await shared.world.connect();
  });
  afterAll(() => shared.world.dispose());
  return (files = { "a.txt": "a\n" }) => {
    const { world, server } = shared;
    const repo = `r${++shared.count}`;
    const top = join(world.workspace, repo);
    // Names and contents are Latin-1 here, so that a test can spell any byte.
    const onDisk = (path) => Buffer.from(join(top, path), "latin1");
    const here = {
      world,
      top,
      sh: (script) =>
        execFileSync("bash", ["-ec", script], {
          cwd: top,
          env: world.env,
          encoding: "latin1",
          stdio: "pipe",
        }).trimEnd(),
      write(path, text) {
        mkdirSync(onDisk(dirname(path)), { recursive: true });
        writeFileSync(onDisk(path), text, "latin1");
      },
      read: (path) => (existsSync(onDisk(path)) ? readFileSync(onDisk(path), "latin1") : undefined),
      call: (name, given, options) => server.call(name, { repo, ...given }, options),
      fail: (name, given) => server.fail(name, { repo, ...given }),
      text: async (name, given) => (await server.raw(name, { repo, ...given })).content[0].text,
    };
    mkdirSync(top);
    for (const [path, text] of Object.entries(files)) here.write(path, text);
    here.sh(`git init -q${Object.keys(files).length > 0 ? "; git add .; git commit -qm First" : ""}`);
    return here;
  };
}
