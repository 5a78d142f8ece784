import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifests } from "../../cli/built-ins.ts";
import { findVoidRules } from "../../host/void-rules/void-rules.ts";
import { locateSite } from "../../registry/site.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

/** The warnings for these files below the configuration folder, with that folder left out of each. */
function warningsFor(files, flagged = {}) {
  const world = createWorld({ repo: false });
  const config = join(world.home, ".config/toolcrib");
  for (const [path, text] of Object.entries(files)) writeFile(join(config, path), text);
  for (const [path, text] of Object.entries(flagged)) world.write(path, text);
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env, toolboxes: [world.workspace] });
  return findVoidRules(site, loadManifests(site)).map((line) =>
    line.replaceAll(`${config}/`, "").replaceAll(`${world.workspace}/`, ""),
  );
}

const overlay = (name, yaml) => ({ [`toolboxes/${name}/toolbox.yaml`]: `name: ${name}\n${yaml}\n` });
const DECLARED = "tools: [{name: greet, summary: Greet., command: [echo, hi]}]";

test.each([
  ["git", "approval:\n  git_status: allow\n  git_psuh: deny", 4, 'Did you mean "git_push"?'],
  ["git", "approval: {psuh: deny}", 2, 'Did you mean "git_push"?'],
  ["git", "approval: {Git_Push: deny}", 2, 'Did you mean "git_push"?'],
  ["git", "approval: {git push: deny}", 2, 'Did you mean "git_push"?'],
  ["git", 'approval: {"git_psuh*": deny}', 2, 'Did you mean "git_push"?'],
  ["git", "approval: {git_protected_path: deny}", 2, 'Did you mean "git_protected_paths"?'],
  [
    "git",
    'approval: {"git_protected_*": deny}',
    2,
    '"git_protected_paths"? What a toolbox asks in mid-call needs its exact key',
  ],
  ["git", "approval:\n  push: allow\n  git_push: deny", 4, 'makes git_push "allow"'],
  ["bash", "approval: {git_push: deny}", 2, 'belongs in a manifest with "name: git".'],
  ["bash", 'approval: {"docker_*": deny}', 2, 'belongs in a manifest with "name: docker".'],
  ["bash", "approval: {git_psuh: deny}", 2, '"name: git". Did you mean "git_push"?'],
  ["bash", "approval: {job_stop: deny}", 2, "take no approval"],
  ["bash", 'approval: {"rm -rf /": deny}', 2, "Use one of bash_run"],
  ["own", `${DECLARED}\napproval: {own_gret: ask}`, 3, 'Did you mean "own_greet"?'],
  ["git", "spec:\n  hooks: run\n  protected_branchs: [main]", 4, 'Did you mean "protected_branches"?'],
  ["git", "spec: {hooks: shel}", 2, 'Did you mean "shell"?'],
  ["git", "spec: {protected_branches: main}", 2, "spec.protected_branches: expected array"],
  ["docker", "spec: {memory_mb: 1}", 2, "spec.memory_mb: Too small"],
  ["bash", "spec: {network: open}", 2, "belongs under sandbox."],
  ["bash", "spec: {memory_mb: 100}", 2, "belongs under sandbox.limits."],
  ["bash", "spec: {allow_images: []}", 2, "The docker toolbox has that one."],
  ["own", `${DECLARED}\nspec: {colour: red}`, 3, "It takes none"],
  ["python", "sandbox: {network: deny}", 1, 'turned off, so this file does nothing. Add "enabled: true"'],
  ["git", 'sandbox: {checkout_folders: ["${WORKSPACE}/trees"]}', 2, "only bash's list counts"],
  ["bash", "sandbox: {allow_binaries: [gti]}", 2, 'Did you mean "git"?'],
  ["bash", "sandbox:\n  network: open\n  allow_hosts: [example.com]", 4, "limits nothing"],
  ["bash", 'sandbox: {write_paths: ["${WORKSPACE}", "${WORKSPACE}/.vscode/x"]}', 2, "is in protect_paths"],
  ["bash", 'sandbox: {hide_paths: ["${WORKSPACE}/.env.{local,prod}"]}', 2, "read as a plain name"],
])("%s with %j", (name, yaml, line, advice) => {
  const [warning, ...more] = warningsFor(overlay(name, yaml));
  expect(warning).toMatch(new RegExp(`^toolboxes/${name}/toolbox.yaml:${line}: `));
  expect([warning, more]).toEqual([expect.stringContaining(advice), []]);
});

const BASH = "name: bash\napproval: {bash_run: ask}\n";

test.each([
  ["toolboxes/bash.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash.yml", "enabled: false", "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/toolbox.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash/manifest.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash/Toolbox.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash/toolbox.yaml.txt", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/bash/toolbox.json", '{"name": "bash"}', "toolboxes/bash/toolbox.yaml"],
  ["toolboxes/team/bash/toolbox.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["toolbox/bash/toolbox.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["bash/toolbox.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["config.yaml", BASH, "toolboxes/bash/toolbox.yaml"],
  ["sandbox-profiles/mine.yaml.txt", "network: deny", "sandbox-profiles/mine.yaml"],
  ["sandbox-profiles/mine/profile.yaml", "network: deny", "sandbox-profiles/mine.yaml"],
  ["sandbox_profiles/mine.yaml", "network: deny", "sandbox-profiles/mine.yaml"],
])("%s is not read", (path, text, place) => {
  expect(warningsFor({ [path]: text })).toEqual([
    `${path}:1: this file is not read, so its rules do nothing. Move it to ${place}`,
  ]);
});

test.each([
  [{ ...overlay("bash", ""), "toolboxes/bash/more.yaml": BASH }, {}, "Merge it into toolboxes/bash/toolbox.yaml"],
  [{}, { "bash.yaml": BASH }, "Move it to bash/toolbox.yaml"],
  [{ "toolboxes/git/toolbox.yaml": BASH }, {}, 'Did you mean "git"?'],
  [{ "profiles/a.yaml": "\nfor_owner_of: gti" }, {}, 'a.yaml:2: for_owner_of: no toolbox owns "gti"'],
  [{ "profiles/bash.yaml": "network: deny" }, {}, "toolcrib grant bash bash"],
  [{ "profiles/a.yaml": "", "profiles/a.yml": "" }, {}, "has the same name"],
  [
    { "profiles/a.yaml": "allow_binaries: [dokcer]", ...overlay("bash", "sandbox: {profiles: a}") },
    {},
    "a.yaml:1: allow_binaries",
  ],
])("%j and %j", (files, flagged, advice) => {
  expect(warningsFor(files, flagged)).toEqual([expect.stringContaining(advice)]);
});

test("rules that work, backups and a project's other files draw no warning", () => {
  const files = {
    ...overlay(
      "git",
      'approval: {"*": ask, "git_s*": allow, git.push: deny, commit: allow, git_protected_paths: deny}\nspec: {hooks: run}',
    ),
    ...overlay(
      "bash",
      'spec: {binary: /bin/bash}\nsandbox: {profiles: [git-indirect], hide_paths: ["${WORKSPACE}/*.{pem,key}"]}',
    ),
    ...overlay("python", "enabled: false\nspec: {}"),
    ...overlay("own", "run: [./own]\napproval: {own_x: ask, own_spend: ask}\nspec: {anything: 1}"),
    "toolboxes/own/catalog.json": '[{"name": "own.x"}]',
    "toolboxes/own/manifest-keys.json": '{"requests": ["own_spend"]}',
    "toolboxes/own/package.json": '{"name": "own"}',
    "toolboxes/bash/toolbox.yaml.bak": BASH,
    "toolboxes/README.md": BASH,
    "profiles/unused.yaml": "network: open",
  };
  const project = { "compose.yaml": "name: app\nservices: {}", "k8s/pod.yaml": "metadata:\n  name: a\nspec: {}" };
  expect(warningsFor(files, project)).toEqual([]);
});

test("check, doctor and a start all warn, --strict fails, and the mended rule holds", async () => {
  const world = createWorld();
  expect((await world.cli(["check", "--strict"])).status).toBe(0);
  const file = world.overlay("git", "approval: {git_stauts: deny}");
  symlinkSync("gone", join(file, "../../linked"));
  const warning = `${file}:2: the approval key "git_stauts"`;
  expect(await world.cli(["check"])).toMatchObject({ status: 0, stdout: expect.stringContaining(warning) });
  const strict = await world.cli(["check", "--strict", "--json"]);
  expect([strict.status, JSON.parse(strict.stdout).warnings]).toEqual([
    1,
    [expect.stringContaining("linked is a link to nothing"), expect.stringContaining(warning)],
  ]);
  expect((await world.cli(["doctor"])).stdout.split(warning)).toHaveLength(2);
  expect((await world.cli(["serve"])).stderr).toMatch(/toolbox\.yaml:2: .*git_stauts/);
  expect((await world.cli(["call", "git_status"])).status).toBe(0);
  world.overlay("git", "approval: {git_status: deny}");
  expect((await world.cli(["call", "git_status"])).stderr).toContain("DENIED");
});

test("a toolbox with no catalog is asked for its tools", async () => {
  const world = createWorld({ repo: false });
  const file = world.overlay("own", 'run: [node, "${TOOLBOX_DIR}/main.mjs"]\napproval: {own_gret: deny}');
  const source = `import { defineTool, defineToolbox, serveToolbox, z } from "${DIST}/kit.js";
    const greet = defineTool({ name: "greet", summary: "Greet.", input: z.object({}), output: z.object({}), run: () => ({}) });
    serveToolbox(defineToolbox({ name: "own", version: "1", spec: z.object({ tone: z.string().optional() }), tools: [greet] }));`;
  const main = writeFile(join(file, "../main.mjs"), source);
  for (const command of ["check", "doctor", "tools"]) {
    const { stdout, stderr } = await world.cli([command]);
    expect(command === "tools" ? stderr : stdout, command).toMatch(/toolbox\.yaml:3: .*own_gret.*own_greet/);
  }
  writeFile(
    join(file, "../manifest-keys.json"),
    (await world.exec(process.execPath, [main, "--manifest-keys"])).stdout,
  );
  writeFile(file, `${readFileSync(file, "utf8")}spec: {tome: warm}\n`);
  expect((await world.cli(["check"])).stdout).toContain(':4: own has no setting "spec.tome". Did you mean "tone"?');
});
