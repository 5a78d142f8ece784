import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { askProgram } from "../../planner/probes/ask-program.ts";
import { locateSite } from "../../registry/site.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

test.each(["--require FILE", '--require="FILE"', "--import file://FILE"])(
  "a program that the host asks loads no code from the workspace, with NODE_OPTIONS as %s",
  async (options) => {
    const world = createWorld({ repo: false });
    const marker = join(world.home, "ran");
    const planted = world.write("lib/planted.cjs", `require("fs").writeFileSync("${marker}", "")`);
    Object.assign(world.env, { NODE_OPTIONS: options.replace("FILE", planted), KEPT: `${world.workspace}2/x` });
    const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
    const script = writeFile(join(world.root, "print.cjs"), "console.log(process.env.KEPT)");
    expect([await askProgram(site, ["node", script]), existsSync(marker)]).toEqual([world.env.KEPT, false]);
    await world.exec("node", [script]);
    expect(existsSync(marker)).toBe(true);
  },
);

test("a settings file that the shell can write grants nothing, and an identity may depend on the repository", async () => {
  const world = createWorld();
  const note = writeFile(join(world.home, "private/note"), "private");
  const mirror = `<id>a</id><mirrorOf>*</mirrorOf><url>file://${world.home}/private</url>`;
  writeFile(join(world.home, ".m2/settings.xml"), `<settings><mirrors><mirror>${mirror}</mirror></mirrors></settings>`);
  writeFile(join(world.home, ".gitconfig"), `[includeIf "gitdir:${world.workspace}/"]\npath = work\n`);
  writeFile(join(world.home, "work"), "[user]\nname = At Work\n");
  const { bash } = await world.connect();
  world.overlay("bash", "sandbox: {profiles: [package-registries, git-indirect]}");
  expect((await bash(`cat ${note} ~/.config/git/config`)).stdout).toMatch(/^private.*At Work/s);
  world.overlay("bash", 'sandbox: {profiles: [package-registries], write_paths: ["${WORKSPACE}", "~/.m2"]}');
  const { stdout, notices } = await bash(`cat ${note}`);
  expect([stdout, notices.join()]).toEqual(["", expect.stringContaining("settings.xml, because bash can write")]);
});
