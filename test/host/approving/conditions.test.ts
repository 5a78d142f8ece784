import { expect, test } from "vitest";
import { z } from "zod";
import { caseOfArguments, decide } from "../../../host/approving/conditions.ts";
import { approvalRule } from "../../../registry/approval-rule.ts";
import { overlay } from "../../../registry/overlay.ts";
import { describeInput, ROLE, takeHints } from "../../../schemas/input-hints.ts";
import { createWorld } from "../../support/world.ts";

const { schema, hints } = takeHints(
  describeInput(
    z.object({
      cwd: z
        .string()
        .meta({ [ROLE]: "folder" })
        .optional(),
      paths: z.array(z.string().meta({ [ROLE]: "path" })).optional(),
      command: z.string().optional(),
      mode: z.enum(["soft", "hard"]).default("soft"),
      force: z.boolean().optional(),
    }),
  ),
);
const tool = { input_schema: schema, hints };
const docs = { allow: { paths: "docs/*" } };
const tests = { allow: { command: ["npm test", "npm test *"] }, ask: { force: true }, otherwise: "deny" };
const secret = { deny: { paths: "secret/*" }, otherwise: "allow" };

test.each([
  [docs, { paths: ["docs/a/b.md", "./docs/c", "/w/docs/d"] }, "allow"],
  [docs, { cwd: "docs", paths: ["a"] }, "allow"],
  [docs, { paths: ["docs/a", "src/b"] }, "ask"],
  [docs, { paths: ["docs/../src/b"] }, "ask"],
  [docs, { cwd: "src", paths: ["docs/a"] }, "ask"],
  [docs, { paths: [] }, "ask"],
  [docs, {}, "ask"],
  [tests, { command: "npm test -- a.ts" }, "allow"],
  [tests, { command: "npm test", force: true }, "ask"],
  [tests, { command: "npm test a; touch b" }, "deny"],
  [tests, { command: "npm test $(touch b)" }, "deny"],
  [tests, { command: "npm test a\ntouch b" }, "deny"],
  [tests, { command: "npm tester" }, "deny"],
  [secret, { paths: ["a"] }, "allow"],
  [secret, { paths: ["a", "b/../secret/key"] }, "deny"],
  [secret, {}, "ask"],
  [{ ask: { command: "a" }, otherwise: "deny" }, {}, "deny"],
  [{ allow: { mode: "soft" } }, {}, "allow"],
  [{ allow: { mode: "soft", force: false } }, { force: true }, "ask"],
  [{ allow: [{ mode: "hard" }, { command: "a*b*c" }] }, { command: "a-b-c" }, "allow"],
  [{ allow: { command: "ab*ba" } }, { command: "aba" }, "ask"],
  [{ allow: { comand: "*" } }, { command: "a" }, "ask"],
  [{ ask: { forse: true }, otherwise: "allow" }, {}, "ask"],
  [{ deny: { force: "true" }, otherwise: "allow" }, {}, "deny"],
  [{ deny: { mode: "harder" }, otherwise: "allow" }, {}, "deny"],
])("%j with %j is %s", (rule, given, expected) => {
  expect(decide(approvalRule.parse(rule), tool, [caseOfArguments(given, tool, "/w")])).toBe(expected);
});

test("a later rule replaces an earlier one whole, also in what check shows", () => {
  const [earlier, later] = [docs, secret].map((rule) => ({ name: "a", approval: { a_b: approvalRule.parse(rule) } }));
  expect(overlay(earlier, later)).toEqual(later);
});

test("check names each condition that cannot be judged, and rejects a rule that is malformed", async () => {
  const world = createWorld({ repo: false });
  const check = (rules) => {
    world.overlay("git", `approval:\n${rules}`);
    return world.cli(["check", "--strict"]);
  };
  const good = await check("  git_push: { allow: { branch: agent/* }, ask: { force: true } }");
  expect(good).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("ask if force is true, allow if branch is agent/*"),
  });
  const { status, stdout } = await check(
    "  git_push:\n    allow: { ref: agent/* }\n    ask: { force: yes }\n  git_reset: { deny: { mod: hard } }\n  git_no_verify: { allow: { a: 1 } }",
  );
  expect(status).toBe(1);
  expect(stdout).toMatch(/:4: this condition allows nothing for git_push.*"ref".*branch/);
  expect(stdout).toMatch(/:5: this condition makes every call "ask" for git_push.*boolean, and never "yes"/);
  expect(stdout).toMatch(/:6: .*"deny" for git_reset.*Did you mean "mode"/);
  expect(stdout).toMatch(/:7: "git_no_verify" is not a tool/);
  expect((await check("  git_push: { alow: { branch: a } }")).stderr).toMatch(/:3: .*allow/);
  expect((await check("  git_push: { allow: {} }")).stderr).toMatch(/:3: .*force: true/);
});
