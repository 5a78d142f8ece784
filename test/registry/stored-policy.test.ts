import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifests } from "../../cli/built-ins.ts";
import { revokeGrant } from "../../registry/grants/change.ts";
import { listGrants } from "../../registry/grants/list.ts";
import { locateSite, workspaceStateFolder } from "../../registry/site.ts";
import { publishedPorts } from "../../supervisor/network/port-holders.ts";
import { newOwnerName } from "../../workspace/checkpoints/owner.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

const SAMPLES = join(import.meta.dirname, "../fixtures/policy-v1");

function stored() {
  const world = createWorld({ repo: false });
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const sample = (name) => readFileSync(join(SAMPLES, name), "utf8").replaceAll("/project", world.workspace);
  return { world, site, sample };
}

test("version 1 grants, their times and their uses still open, and can be revoked", () => {
  const { world, site, sample } = stored();
  for (const [part, folder] of Object.entries({ state: site.stateFolder, workspace: workspaceStateFolder(site) })) {
    const names = readdirSync(join(SAMPLES, part), { recursive: true }).filter((name) => name.endsWith(".json"));
    for (const name of names) writeFile(join(folder, name), sample(join(part, name)));
  }
  world.overlay("bash", "sandbox: {allow_hosts: [always.test]}");
  const time = "2026-01-02T03:04:05.000Z";
  expect(listGrants(site, loadManifests(site))).toMatchObject([
    { value: "always.test", scope: "everywhere", time },
    { value: "TIMED", scope: "everywhere", until: "2999-01-01T00:00:00.000Z" },
    { value: "here.test", scope: "here", time, last_used: "2026-02-03T04:05:06.000Z" },
    { toolbox: "git", key: "spec.hooks", value: "shell" },
  ]);
  const grants = () => loadManifests(site).toolboxes.get("bash").grants;
  expect(grants()).toMatchObject({ allow_hosts: ["always.test", "here.test"], env: ["TIMED"] });
  revokeGrant(site, { toolbox: "bash", key: "allow_hosts", value: "here.test" });
  expect(grants().allow_hosts).toEqual(["always.test"]);
});

test("version 1 trust still holds its guard and its program", () => {
  const { world, site, sample } = stored();
  const name = createHash("sha256").update(`${world.workspace}/.toolcrib/toolboxes`).digest("hex").slice(0, 16);
  writeFile(join(workspaceStateFolder(site), "trusted", `${name}.json`), sample("trusted.json"));
  world.write(".toolcrib/toolboxes/own/toolbox.yaml", "name: own\nrun: [node, main.js]\n");
  world.write(".toolcrib/toolboxes/own/main.js", "1\n");
  const { toolboxes } = loadManifests(site);
  expect([toolboxes.get("own").withheld, toolboxes.get("bash").grants.hide_paths]).toEqual([undefined, ["/secret"]]);
});

test("a version 1 record of a port names its holder", () => {
  const { world, site, sample } = stored();
  writeFile(join(site.stateFolder, "ports/3000.json"), sample("port.json").replace("SERVER", newOwnerName()));
  expect(publishedPorts(site)).toMatchObject([{ port: 3000, toolbox: "bash", workspace: world.workspace }]);
});
