import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifests } from "../../cli/built-ins.ts";
import { locateSite } from "../../registry/site.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

function load(contents, name = "toolbox.yaml") {
  const world = createWorld({ repo: false });
  writeFile(join(world.root, "boxes/one", name), contents);
  return loadManifests(
    locateSite({ dist: DIST, workspace: world.workspace, env: world.env, toolboxes: [join(world.root, "boxes")] }),
  );
}

const TEXT = "name: one\nversion: 1.10\ndescription: Café\nrun: [x]\ncanonical_for: jq\n";
const utf16 = Buffer.from(`\ufeff${TEXT}`, "utf16le");

test.each([
  ["plain", TEXT, "toolbox.yml"],
  ["with a BOM and CRLF", `\ufeff${TEXT.replaceAll("\n", "\r\n")}`, "toolbox.codefly.yaml"],
  ["in UTF-16LE", utf16, "toolbox.yaml"],
  ["in UTF-16BE", Buffer.from(utf16).swap16(), "toolbox.yaml"],
])("a manifest reads the same %s", (_, contents, name) => {
  expect(load(contents, name).toolboxes.get("one").manifest).toMatchObject({
    version: "1.10",
    description: "Café",
    canonical_for: ["jq"],
  });
});

test.each([
  ["name: bash\nsandbox:\n  netwrok: open\n", /toolbox.yaml:3: unknown key "sandbox.netwrok". Did you mean "network"/],
  ["name: bash\ncanonical_for:\n  - /bin/jq\n", /:3: canonical_for.0: expected a binary's bare name/],
  ["name: bash\ncanonical_for: [jq, jq]\n", /listed twice/],
  ["name: bsah\n", /:1: name: .*Did you mean "bash"/],
  ["name: bash\nsandbox: {read_paths: [data]}\n", /not absolute/],
  ["name: bash\nsandbox: {profiles: [hide-dotnev]}\n", /Did you mean "hide-dotenv"/],
  ["name: bash\nsandbox: [\n", /not valid YAML/],
  ["```yaml\nname: bash\n```\n", /:1: .*Markdown fence/],
  ["name:\u00a0bash\nenabled: true\n", /:1: .*no-break space/],
  [Buffer.from("name: bash\ndescription: Café\n", "latin1"), /:2: .*Save the file as UTF-8/],
])("%j is rejected with its cause", (contents, message) => {
  expect(() => load(contents)).toThrow(message);
});

test("an overlay replaces lists, but adds to the guards", () => {
  const { grants } = load("name: bash\nsandbox: {write_paths: [/x], protect_paths: [/y]}\n").toolboxes.get("bash");
  expect(grants).toMatchObject({
    write_paths: ["/x"],
    network: "loopback",
    protect_paths: expect.arrayContaining(["/y", "${WORKSPACE}/.envrc"]),
  });
});

test("a codefly manifest loads unchanged, and the ownership table is frozen", () => {
  const { owners } = load(
    'name: git\nversion: 0.0.1\ndescription: Git repository operations as typed RPCs.\nagent: { kind: "codefly:toolbox", name: git, publisher: codefly.dev, version: 0.0.1 }\nsandbox:\n  read_paths: ["${WORKSPACE}"]\n  write_paths: ["${WORKSPACE}"]\n  network: deny\ncanonical_for: [git]\n',
  );
  expect([owners.git, Object.isFrozen(owners)]).toEqual(["git", true]);
});

test("a conflict exits with 2 and names the binary, both toolboxes and both files", async () => {
  const world = createWorld();
  const file = world.overlay("rival", "run: [x]\ncanonical_for: [git]");
  for (const command of ["check", "serve"]) {
    const { status, stderr } = await world.cli([command]);
    expect(status).toBe(2);
    for (const part of ['"git"', `rival, in ${file}:3`, `git, in ${DIST}/toolboxes/git/toolbox.yaml`])
      expect(stderr).toContain(part);
  }
});

test("a manifest in the workspace loads only by a flag, and is then read-only", async () => {
  const world = createWorld();
  world.env.XDG_CONFIG_HOME = join(world.workspace, "config");
  world.write("config/toolcrib/toolboxes/git/toolbox.yaml", "name: git\nenabled: false\n");
  expect(JSON.parse((await world.cli(["check", "--json"])).stdout).owners.git).toBe("git");
  const { tools, bash } = await world.connect({ args: ["--toolboxes", "config/toolcrib/toolboxes"] });
  expect(tools.map(({ name }) => name)).not.toContain("git_status");
  expect((await bash("echo >> config/toolcrib/toolboxes/git/toolbox.yaml || mv config elsewhere")).exit_code).not.toBe(
    0,
  );
});

test("grant and revoke keep the overlay's comments and the grants in force", async () => {
  const world = createWorld();
  const file = world.overlay("bash", "# why\nsandbox:\n  allow_hosts:\n    - a.example # first");
  for (const words of [
    ["grant", "b.example"],
    ["grant", "--write", "/data"],
    ["revoke", "b.example"],
  ]) {
    expect((await world.cli([words[0], "bash", ...words.slice(1)])).status).toBe(0);
  }
  expect(readFileSync(file, "utf8")).toBe(
    "name: bash\n# why\nsandbox:\n  allow_hosts:\n    - a.example # first\n  write_paths:\n    - ${WORKSPACE}\n    - /data\n",
  );
  expect((await world.cli(["grant", "bash", "package-registry"])).stderr).toContain(
    'Did you mean "package-registries"',
  );
});
