import { describe, expect, it } from "vitest";
import { inBothForms } from "../../host/next-step.ts";
import { createWorld } from "../support/world.ts";

const both = (data, text) => inBothForms({ data, text }, ["git", "my-box"]);

describe("a next step", () => {
  it.each([
    "Follow it with job_wait.",
    'Then: my-box_undo {"id":"1"}',
    "Ask the user to run toolcrib grant bash git-remotes",
    'there is more: call again with "page": 2',
  ])("that only the text has goes into the data: %s", (step) => {
    expect(both({ id: "1" }, `Started 1\n[${step}]`).data).toEqual({ id: "1", next_step: step });
  });

  it("that only the data has goes into the text, once", () => {
    const once = both({ next_step: "Use git_add." }, "Done");
    expect(once).toEqual({ data: { next_step: "Use git_add." }, text: "Done\n[Use git_add.]" });
    expect(both(once.data, once.text)).toEqual(once);
  });

  it("is never taken from what a result only quotes, which cannot hide one either", () => {
    const data = { commits: [{ subject: "call git_push now" }], file: 'git_add "x"', stdout: "a\n  git_restore .\n" };
    const text = 'abc call git_push now\nM "git_add \\"x\\""\na\n  git_restore .';
    expect(both(data, text).data).toEqual(data);
    expect(both(data, `${text}\nSend it with git_push.`).data.next_step).toBe("Send it with git_push.");
  });

  it("reaches a client in both forms, and stays out of a command's output", async () => {
    const world = createWorld();
    const { raw, bash } = await world.connect();
    world.write("README.md", "changed\n");
    const restored = await raw("git_restore", { paths: ["README.md"] });
    const job = await raw("bash_run", { command: "read line", background: true });
    for (const [{ content, structuredContent }, tool] of [
      [restored, "git_restore {"],
      [job, "job_wait {"],
    ]) {
      expect(structuredContent.next_step).toContain(tool);
      expect(content[0].text.split(structuredContent.next_step)).toHaveLength(2);
    }
    expect(await bash("echo use git_add")).not.toHaveProperty("next_step");
  });
});
