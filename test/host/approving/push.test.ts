import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ANY_PORT, connectHttp, serve } from "../../gateways/serving.ts";
import { createWorld } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof serve>>;
let remote: string;
beforeAll(async () => {
  world = createWorld({ shared: true });
  remote = join(world.workspace, "remote.git");
  world.git("init", "-q", "--bare", remote);
  world.git("remote", "add", "origin", remote);
  world.git("push", "-q", "origin", "main");
  world.overlay(
    "git",
    "approval: { git_push: { allow: { branch: agent/* }, ask: { force: true }, deny: { tag: v* } } }",
  );
  server = await serve(world, ["--http", ANY_PORT]);
});
afterAll(() => world.dispose());

const commit = (subject) => world.git("commit", "-q", "--allow-empty", "-m", subject);
const onRemote = (ref) => world.git("--git-dir", remote, "for-each-ref", "--format=%(subject)", `refs/*/${ref}`);
const answer = (approve) => ({ action: "accept", content: { approve } });

async function asking(reply) {
  const questions = [];
  const ask = (message) => answer(reply(questions.push(message)));
  return { questions, ...(await connectHttp(world, server.url, "2025", { ask })) };
}

test("the question gives the URL, the branch and the commits, and what a forced push drops", async () => {
  const { questions, raw } = await asking(() => true);
  world.git("switch", "-qc", "topic", "main");
  for (const subject of ["One", "Two"]) commit(subject);
  await raw("git_push");
  expect(questions[0]).toContain(`Push topic to ${remote} (origin)`);
  expect(questions[0]).toMatch(/without force\.\n {2}It gains 2 commits:\n {4}\w+ Two\n {4}\w+ One\n\ngit_push \{\}/);
  world.git("commit", "-q", "--amend", "--allow-empty", "-m", "Two again");
  await raw("git_push", { force: true });
  expect(questions[1]).toMatch(
    /Force-push topic.*FORCED.*gains 1 commit:\s+\w+ Two again\n.*LOSES 1 commit:\s+\w+ Two\n/s,
  );
  expect(onRemote("topic")).toBe("Two again");
  await raw("git_push", { ref: "topic", delete: true });
  expect([questions[2], onRemote("topic")]).toEqual([expect.stringContaining("Branch topic is DELETED"), ""]);
});

test("a yes does not cover a commit that was made while the person read", async () => {
  const { questions, raw } = await asking((count) => count === 1 && commit("Unseen") === "");
  world.git("switch", "-qc", "moving", "main");
  commit("Seen");
  expect((await raw("git_push")).content[0].text).toMatch(/^DENIED: The user declined/);
  expect(questions.map((question) => question.includes("Unseen"))).toEqual([false, true]);
  expect(onRemote("moving")).toBe("");
});

test("rules go by the branch on the remote, however the call spells it", async () => {
  const { questions, raw, bash } = await asking(() => false);
  world.git("switch", "-qc", "agent/fix", "main");
  commit("Fix");
  expect((await raw("git_push")).isError).toBeFalsy();
  expect((await bash("git_push --ref HEAD --to agent/copy")).exit_code).toBe(0);
  expect([questions, onRemote("agent/fix"), onRemote("agent/copy")]).toEqual([[], "Fix", "Fix"]);
  world.git("tag", "-a", "-m", "Note", "note");
  const others = [
    { ref: "agent/fix", to: "main" },
    { refs: ["agent/fix", "agent/fix:refs/heads/main"] },
    { force: true },
    { refs: ["+agent/fix"] },
    { lease: "agent/fix" },
    { ref: "agent/fix", tags: true },
    { follow_tags: true },
  ];
  for (const given of others) expect((await raw("git_push", given)).isError).toBe(true);
  expect([questions.length, onRemote("main"), onRemote("note")]).toEqual([others.length, "First", ""]);
  world.git("tag", "v1");
  expect((await raw("git_push", { ref: "v1" })).content[0].text).toMatch(/^DENIED: .*deny if tag is v\*/);
  expect(questions).toHaveLength(others.length);
});

test("toolcrib approve shows the push, and holds only while it is the same push", async () => {
  const { raw } = await connectHttp(world, server.url, "2025");
  const approve = async () => {
    const [, id] = /toolcrib approve (\w+)/.exec((await raw("git_push")).content[0].text);
    return (await world.cli(["approve", id, "--yes"])).stdout;
  };
  world.git("switch", "-qc", "later", "main");
  commit("Shown");
  expect(await approve()).toMatch(/Push later to .*Shown/s);
  commit("Added");
  expect(await approve()).toContain("Added");
  expect(onRemote("later")).toBe("");
  await raw("git_push");
  expect(onRemote("later")).toBe("Added");
});
