import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { Places } from "../../planner/places.ts";
import { systemPaths } from "../../planner/system.ts";
import { locateSite } from "../../registry/site.ts";
import { spawnSandboxed } from "../../supervisor/backend.ts";
import { withMountPoints } from "../../supervisor/mount-points.ts";
import { createMachine } from "../support/machine.ts";
import { NIX } from "../support/nix.ts";
import { describeWith, linux } from "../support/requires.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

/** A granted workspace, with a folder from elsewhere to mount at a path that it lacks. */
function setUp(access, point) {
  const world = createWorld({ repo: false });
  const at = (path) => join(world.workspace, path);
  for (const file of ["file", "folder/file", "secret/file"]) world.write(file, `${file}\n`);
  symlinkSync("folder", at("link"));
  writeFile(join(world.home, "file"), "mounted\n");
  const places = new Places([]);
  const rules = [
    ...places.granted(systemPaths("linux")).map((place) => ({ ...place, access: "read" })),
    { path: world.workspace, access, folder: true },
    { path: at("secret"), access: "none", folder: true },
    { path: at(point), access: "read", folder: true, source: world.home },
  ].sort((a, b) => a.path.length - b.path.length);
  const policy = { rules, links: [...places.links.values()], masks: [], network: "deny", tmp: world.tmp };
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const run = async (given, script) => {
    const command = ["/bin/sh", "-c", script];
    const child = spawnSandboxed(site, { policy: given, command, cwd: world.workspace, env: world.env });
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
    return { stdout, stderr };
  };
  const tree = () => readdirSync(world.workspace, { recursive: true }).sort();
  return { at, policy, run, tree, fixed: (given = policy) => withMountPoints(given, join(world.root, "frames")) };
}

describeWith({ linux }, "a mount point that the machine lacks", () => {
  test.each(["new", "new/deep", "folder/new"])("%s is mounted inside a read-only grant", async (point) => {
    const { policy, fixed, run } = setUp("read", point);
    const script = `cat ${point}/file file link/file secret/file; touch file folder/file`;
    const { stdout, stderr } = await run(fixed(), script);
    expect(stdout).toBe("mounted\nfile\nfolder/file\n");
    expect(stderr).toMatch(/secret\/file: No such file.*Read-only.*Read-only/s);
    expect((await run(policy, script)).stderr).toMatch(/^bwrap: Can't .*: Read-only file system/);
  });

  test("is not left behind in a writable grant, whose entries stay writable", async () => {
    const { at, policy, fixed, run, tree } = setUp("write", "new");
    const before = tree();
    const { stdout, stderr } = await run(fixed(), "cat new/file; echo a > file; echo b > link/file; touch lost");
    expect([stdout, stderr]).toEqual(["mounted\n", expect.stringMatching(/lost.*Read-only/)]);
    expect(["file", "folder/file"].map((file) => readFileSync(at(file), "utf8"))).toEqual(["a\n", "b\n"]);
    expect(tree()).toEqual(before);
    await run(policy, "true");
    expect(existsSync(at("new"))).toBe(true);
  });

  test.each(["file", "link"])("takes the place of a %s of the same name", async (point) => {
    const { fixed, run } = setUp("read", point);
    expect((await run(fixed(), `cat ${point}/file folder/file`)).stdout).toBe("mounted\nfolder/file\n");
  });

  test("is not needed for a guard or a mask on what another mount covers", async () => {
    const { at, policy, fixed, run } = setUp("read", "folder");
    const rules = [...policy.rules, { path: at("folder/socket"), access: "none", folder: false }];
    const guarded = { ...policy, rules, masks: [{ path: at("folder/tool"), script: at("file") }] };
    expect((await run(fixed(guarded), "ls folder")).stdout).toBe("file\n");
    expect((await run(guarded, "ls folder")).stderr).toMatch(/^bwrap: Can't create file/);
  });
});

describeWith(NIX, "a grant of /", () => {
  test.each([
    ["read", "absent"],
    ["write", "absent"],
    ["read", "empty"],
  ])("to %s starts with /nix %s, shows the private store and adds nothing to the root", async (access, nix) => {
    const world = createWorld();
    const { root, launcher } = createMachine(world);
    if (nix === "empty") mkdirSync(join(root, "nix"));
    const note = writeFile(join(root, "data/note"), "old\n");
    const before = readdirSync(root);
    world.overlay("bash", `sandbox: { ${access}_paths: [/] }`);
    const command = "cat /data/note; echo new > /data/note; grep -c ' /nix ro' /proc/self/mountinfo";
    const { stdout, stderr } = await world.exec(...launcher(["call", "bash_run", JSON.stringify({ command })]));
    expect(stdout, stderr).toMatch(/^old\n[1-9]\n/);
    expect(readFileSync(note, "utf8")).toBe(access === "write" ? "new\n" : "old\n");
    expect(readdirSync(root)).toEqual(before);
  });
});
