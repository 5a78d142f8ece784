// A real MCP client walks through the main job on a scratch repository.
import assert from "node:assert/strict";
import { connect, scratch } from "./scratch.mjs";

const { client, tools, call } = await connect(scratch());
console.log(`\nConnected over MCP. The server offers ${tools.length} tools.`);

async function show(heading, name, given) {
  const result = await call(name, given);
  console.log(`\n# ${heading}\n> ${name} ${JSON.stringify(given)}\n${result.content[0].text}`);
  return result;
}

const script = await show("A script runs in the sandbox", "bash_run", { command: "echo hello > notes.txt && ls" });
assert.equal(script.structuredContent?.exit_code, 0);
const blocked = await show("It cannot write git's metadata", "bash_run", { command: "touch .git/hooks/pre-commit" });
assert.equal(blocked.structuredContent?.exit_code, 1);
const refusal = await show("git is refused, with the call to make", "bash_run", { command: "git status" });
const [next] = refusal._meta["toolcrib/error"].suggestions;
const status = await show("That call runs in a second sandbox", next.tool, next.arguments);
assert.equal(status.structuredContent?.files[0].path, "notes.txt");
const whole = "git add -A && git commit -qm Notes && git log --format=%s | head -1";
const { script: rewritten } = (await show("A whole script comes back rewritten", "bash_run", { command: whole }))._meta[
  "toolcrib/error"
];
const committed = await show("The tools are commands, so pipes and conditions work", "bash_run", {
  command: rewritten,
});
assert.equal(committed.structuredContent?.stdout, "Notes\n");
await client.close();
