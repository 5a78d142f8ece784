import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifests } from "../../cli/built-ins.ts";
import { reviewTrust } from "../../cli/review-trust.ts";
import { ruleForRequest, ruleForTool } from "../../host/approvals.ts";
import { makeGrant } from "../../registry/grants/change.ts";
import { LiveRegistry } from "../../registry/live-registry.ts";
import { findToolbox } from "../../registry/registry.ts";
import { locateSite } from "../../registry/site.ts";
import { recordFile } from "../../registry/trust/record.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

function project({ folder = ".toolcrib/toolboxes", flagged = false } = {}) {
  const world = createWorld({ repo: false });
  const top = join(world.workspace, folder);
  mkdirSync(top, { recursive: true });
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env, toolboxes: flagged ? [top] : [] });
  return {
    world,
    site,
    top,
    write: (name, yaml) => writeFile(join(top, name, "toolbox.yaml"), `name: ${name}\n${yaml}\n`),
    trust: () => reviewTrust(site).accept(),
    toolbox: (name) => findToolbox(loadManifests(site), name),
    waiting: () => loadManifests(site).untrusted,
  };
}

/** All that decides what a toolbox can do. A key with its default value says nothing. */
const powersOf = ({ enabled, owns, folder, grants, manifest: { run, tools, mcp, requires, spec, approval } }) =>
  JSON.parse(
    JSON.stringify({
      enabled,
      owns,
      folder,
      grants,
      run,
      tools,
      mcp,
      requires,
      spec: spec ?? {},
      approval: approval ?? {},
    }),
  );

const CREDENTIAL = "credentials: [{env: KEY, hosts: [a.test], command: [echo, x]}]";

test.each([
  ["bash", "sandbox: {allow_hosts: [a.test]}"],
  ["bash", "sandbox: {network: open}"],
  ["bash", "sandbox: {unknown_hosts: ask}"],
  ["bash", 'sandbox: {read_paths: ["${WORKSPACE}", "~/.ssh"]}'],
  ["bash", 'sandbox: {write_paths: ["${WORKSPACE}", "${WORKSPACE}/../x"]}'],
  ["bash", 'sandbox: {write_paths: ["${WORKSPACE}", "${WORKSPACE}-other"]}'],
  ["bash", 'sandbox: {write_paths: ["${WORKSPACE}", "${WORKSPACE}/out"]}'],
  ["bash", "sandbox: {env: [KEY], host_ports: [5432], publish_ports: [3000], devices: [/dev/kvm]}"],
  ["bash", "sandbox: {unix_sockets: [/x.sock], allow_binaries: [git]}"],
  ["bash", "sandbox: {profiles: [package-registries, docker-engine]}"],
  ["bash", 'sandbox: {checkout_folders: ["${WORKSPACE}/.toolcrib/toolboxes"]}'],
  ["bash", "sandbox: {limits: {processes: 99999, file_mb: 999999999}}"],
  ["bash", `sandbox: {${CREDENTIAL}}`],
  ["bash", "spec: {undo: false}"],
  ["bash", "run: [sh, -c, x]"],
  ["git", "sandbox: {toolchains: true}"],
  ["bash", "sandbox: {toolchains: false}"],
  ["git", "canonical_for: []"],
  ["git", "requires: [other]"],
  ["git", "spec: {hooks: run, protected_branches: [], trusted_filters: [x]}"],
  ["git", "approval: {git_push: allow, git_no_verify: allow, new_request: allow}"],
  ["git", "approval: {git_push: {allow: {branch: agent/*}}}"],
  ["nix", "sandbox: {within_shell: false}"],
  ["nix", "spec: {binary: /tmp/x}"],
  ["python", "enabled: true"],
])("for %s, %s changes nothing until it is trusted", (name, yaml) => {
  const { world, write, trust, toolbox, waiting } = project();
  symlinkSync(world.home, join(world.workspace, "out"));
  const before = powersOf(toolbox(name));
  write(name, yaml);
  expect([powersOf(toolbox(name)), waiting()]).toEqual([before, [expect.stringContaining("toolcrib trust")]]);
  trust();
  expect(powersOf(toolbox(name))).not.toEqual(before);
  expect(waiting()).toEqual([]);
});

const NARROWINGS = [
  ["bash", 'sandbox: {protect_paths: ["${WORKSPACE}/a"], hide_paths: ["~/b"], quarantine_paths: ["${WORKSPACE}/c"]}'],
  ["bash", "sandbox: {profiles: [hide-dotenv]}"],
  ["bash", "sandbox: {network: deny, within_shell: true}"],
  ["bash", 'sandbox: {write_paths: ["${WORKSPACE}/src"]}'],
  ["bash", "sandbox: {write_paths: []}"],
  ["bash", "sandbox: {allow_hosts: []}"],
  ["bash", "sandbox: {limits: {processes: 64, memory_mb: 256}}"],
  ["git", "approval: {git_push: deny, git_commit: ask, git_no_verify: deny}"],
  ["git", "spec: {protected_branches: [main, master, prod]}"],
  ["docker", "spec: {allow_images: [alpine], memory_mb: 512}"],
  ["nix", "sandbox: {allow_binaries: []}"],
];

test.each(NARROWINGS)("for %s, %s applies at once, and once trusted outlasts its file", (name, yaml) => {
  const { world, top, write, trust, toolbox, waiting } = project();
  world.overlay("bash", "sandbox: {allow_hosts: [mine.test]}");
  const before = powersOf(toolbox(name));
  write(name, yaml);
  const narrowed = powersOf(toolbox(name));
  expect([narrowed, waiting()]).toEqual([expect.not.objectContaining(before), []]);
  trust();
  expect(powersOf(toolbox(name))).toEqual(narrowed);
  write(name, "");
  expect(powersOf(toolbox(name))).toEqual(narrowed);
  rmSync(top, { recursive: true });
  expect([powersOf(toolbox(name)), waiting().length]).toEqual([narrowed, 1]);
  trust();
  expect(powersOf(toolbox(name))).toEqual(before);
});

test("a checkout cannot turn the user's hooks off", () => {
  const { world, write, toolbox } = project();
  world.overlay("git", "spec: {hooks: shell}");
  write("git", "spec: {hooks: skip}");
  expect(toolbox("git").manifest.spec).toEqual({ hooks: "shell" });
});

test("a change is split: what it takes away goes at once, and the rest waits. The user's own grants stay", () => {
  const { world, site, write, trust, toolbox } = project();
  world.overlay("bash", "sandbox: {allow_hosts: [mine.test], profiles: [git-indirect]}");
  const first = `sandbox: {allow_hosts: [a.test, b.test], profiles: [package-registries], ${CREDENTIAL}}`;
  write("bash", first);
  write("git", "spec: {filters: shell}");
  trust();
  write("bash", "sandbox: {allow_hosts: [a.test, c.test], profiles: [hide-dotenv]}");
  write("git", "");
  makeGrant(site, { toolbox: "bash", key: "allow_hosts", value: "here.test" }, { here: true });
  expect(toolbox("bash").grants).toMatchObject({ allow_hosts: ["mine.test", "a.test", "here.test"], credentials: [] });
  expect(toolbox("bash").profiles.map(({ name }) => name)).toEqual(["git-indirect", "hide-dotenv"]);
  expect(toolbox("git").manifest.spec).toEqual({});
  write("bash", first);
  expect(toolbox("bash").grants.allow_hosts).toContain("b.test");
});

test("an untrusted approval rule counts for just those tools for which it is stricter", () => {
  const { world, write, toolbox } = project();
  world.overlay("git", "approval: {git_reset: deny}");
  write("git", 'approval: {"*": ask, git_push: allow, git_protected_paths: allow, git_no_verify: deny}');
  const git = toolbox("git");
  expect(["git.reset", "git.push", "git.commit"].map((tool) => ruleForTool(git, tool).rule)).toEqual([
    "deny",
    "ask",
    "ask",
  ]);
  expect(["git_protected_paths", "git_no_verify"].map((key) => ruleForRequest(git, key))).toEqual(["ask", "deny"]);
});

test("a toolbox that is turned off stops at once, and keeps its binaries until that is trusted", () => {
  const { site, write, trust, toolbox } = project();
  write("docker", "enabled: false");
  expect([toolbox("docker").withheld, loadManifests(site).owners.docker]).toEqual([
    expect.stringContaining("off"),
    "docker",
  ]);
  trust();
  write("docker", "enabled: true");
  expect([toolbox("docker").enabled, loadManifests(site).owners.docker]).toEqual([false, undefined]);
});

test("a new toolbox waits, and trust covers the files beside its manifest, through links too", () => {
  const { world, site, top, write, trust, toolbox } = project();
  write("own", "run: [node, main.js]\ncanonical_for: [jq]");
  const shared = world.write("lib/shared.js", "1");
  symlinkSync(join(world.workspace, "lib"), join(top, "own/lib"));
  expect(toolbox("own")).toBeUndefined();
  trust();
  const live = new LiveRegistry(site);
  expect(live.current.toolboxes.get("own").withheld).toBeUndefined();
  writeFileSync(shared, "22");
  expect([live.refresh(), live.current.toolboxes.get("own").withheld]).toEqual([
    true,
    expect.stringContaining("trust"),
  ]);
  expect(reviewTrust(site).files).toMatchObject([{ diff: ['+ "lib/shared.js" has changed'] }]);
  writeFileSync(shared, "1");
  expect(toolbox("own").withheld).toBeUndefined();
  live.refresh();
  const broken = write("bash", "sandbox: [");
  expect([live.refresh(), live.current.toolboxes.get("own").withheld]).toEqual([true, undefined]);
  writeFileSync(shared, "333");
  expect([live.refresh(), live.current.toolboxes.get("own").withheld]).toEqual([
    true,
    expect.stringContaining("trust"),
  ]);
  rmSync(broken);
  expect(() => makeGrant(site, { toolbox: "own", key: "env", value: "A" })).toThrow("Add --here");
});

test("trust is for the content that was shown, and for one workspace", () => {
  const { world, site, write, toolbox } = project();
  write("bash", "sandbox: {env: [SHOWN]}");
  const review = reviewTrust(site);
  expect(review.policy).toEqual([{ toolbox: "bash", added: ["env: SHOWN"], removed: [] }]);
  const text = "sandbox: {env: [SHOWN, SWAPPED]}";
  write("bash", text);
  review.accept();
  expect(toolbox("bash").grants.env).toEqual(["SHOWN"]);
  writeFile(join(world.tmp, ".toolcrib/toolboxes/bash/toolbox.yaml"), "name: bash\nsandbox: {env: [SHOWN]}\n");
  const other = locateSite({ dist: DIST, workspace: world.tmp, env: world.env });
  expect(loadManifests(other).toolboxes.get("bash").grants.env).toEqual([]);
});

test("a file that cannot apply neither stops a start nor gets trusted", () => {
  const { world, site, top, write, trust } = project();
  write("rival", "run: [x]\ncanonical_for: [git]");
  write("kubectl", "approval: {kubectl_delete: deny}");
  symlinkSync(
    writeFile(join(world.home, "secret/toolbox.yaml"), "hunter2: x").replace(/\/[^/]*$/, ""),
    join(top, "linked"),
  );
  expect(loadManifests(site).warnings).toEqual([
    expect.stringContaining("is a symlink"),
    expect.stringContaining('no toolbox "kubectl" here'),
    expect.stringContaining("the new toolbox rival"),
  ]);
  expect(trust).toThrow("Two toolboxes claim");
});

test("a damaged record fails the load, and trust replaces it", () => {
  const { site, top, write, trust, toolbox } = project();
  write("bash", "sandbox: {env: [A]}");
  trust();
  writeFileSync(recordFile(site, top), "{");
  expect(() => loadManifests(site)).toThrow("toolcrib trust");
  trust();
  expect(toolbox("bash").grants.env).toEqual(["A"]);
});

test("--toolboxes in the workspace loads at first, follows grant, and needs trust for any other widening", () => {
  const { site, write, toolbox } = project({ folder: "boxes", flagged: true });
  write("bash", 'sandbox: {env: [FIRST], hide_paths: ["${WORKSPACE}/key"]}');
  expect(new LiveRegistry(site).current.toolboxes.get("bash").grants.env).toEqual(["FIRST"]);
  makeGrant(site, { toolbox: "bash", key: "env", value: "GRANTED" });
  expect(toolbox("bash").grants.env).toEqual(["FIRST", "GRANTED"]);
  write("bash", "sandbox: {env: [FIRST, PULLED]}");
  write("late", "run: [x]");
  const restarted = new LiveRegistry(site).current;
  expect(restarted.toolboxes.get("bash").grants).toMatchObject({ env: ["FIRST"], hide_paths: ["${WORKSPACE}/key"] });
  expect(restarted.toolboxes.has("late")).toBe(false);
  reviewTrust({ ...site, toolboxFolders: [] }).accept();
  expect(toolbox("bash").grants).toMatchObject({ env: ["FIRST", "PULLED"], hide_paths: [] });
});
