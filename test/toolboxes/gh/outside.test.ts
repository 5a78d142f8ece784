import { join } from "node:path";
import { expect, test } from "vitest";
import { loadManifests, OUTSIDES } from "../../../cli/built-ins.ts";
import { keepersOf } from "../../../planner/planning.ts";
import { surveyProject } from "../../../planner/project.ts";
import { locateSite } from "../../../registry/site.ts";
import { Watch } from "../../../registry/watch.ts";
import { findAccount } from "../../../toolboxes/gh/outside/account.ts";
import { gh } from "../../../toolboxes/gh/outside/index.ts";
import { recordOperatorsRepository } from "../../../toolboxes/git/outside/operators-repository.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

const siteOf = ({ workspace, env }) => locateSite({ dist: DIST, workspace, env });
const accountOf = (world) => findAccount({ site: siteOf(world), keepers: keepersOf(OUTSIDES), watch: new Watch() });

test("gh is off until it is enabled, and a user's own toolbox of that name stays their own", () => {
  const world = createWorld({ repo: false });
  expect(loadManifests(siteOf(world)).owners.gh).toBeUndefined();
  world.overlay("gh", "enabled: true");
  expect(loadManifests(siteOf(world)).owners.gh).toBe("gh");
  world.overlay("gh", "tools: [{name: list, summary: List., command: [ls]}]");
  expect(loadManifests(siteOf(world)).toolboxes.get("gh")).toMatchObject({ owns: [], profiles: [] });
});

test("remotes count through the user's insteadOf rules, and only on a GitHub host", async () => {
  const world = createWorld();
  world.git("config", "--global", "url.git@github.com:.insteadOf", "hub:");
  world.git("remote", "add", "a", "https://elsewhere.example/acme/mirror.git");
  world.git("remote", "add", "b", "hub:acme/app");
  world.git("remote", "add", "c", "https://user:secret@github.com/me/app.git");
  expect(await accountOf(world)).toEqual({
    host: "github.com",
    remotes: { "hub:acme/app": "acme/app", "https://github.com/me/app.git": "me/app" },
  });
  writeFile(join(world.home, ".config/gh/hosts.yml"), "elsewhere.example:\n  user: me\n");
  expect((await accountOf(world)).host).toBe("elsewhere.example");
});

test("init is offered gh for a GitHub remote, and for no other", async () => {
  const world = createWorld();
  const proposed = () => gh.propose(surveyProject(siteOf(world), keepersOf(OUTSIDES)));
  world.git("remote", "add", "origin", "git@elsewhere.example:acme/app.git");
  expect(await proposed()).toEqual([]);
  world.git("remote", "set-url", "origin", "git@github.com:acme/app.git");
  expect(await proposed()).toMatchObject([{ toolbox: "gh", key: "enabled", value: true, personal: false }]);
});

test("the remotes of a repository that appeared later count for nothing", async () => {
  const world = createWorld({ repo: false });
  recordOperatorsRepository(siteOf(world));
  world.git("init", "-q");
  world.git("remote", "add", "origin", "git@github.com:acme/app.git");
  expect((await accountOf(world)).remotes).toEqual({});
  recordOperatorsRepository(siteOf(world), { renew: true });
  expect(Object.values((await accountOf(world)).remotes)).toEqual(["acme/app"]);
});
