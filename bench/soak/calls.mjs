// The kinds of call, each with a mark of its own, and what must hold of every result.
import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const SECRET = "the-soak-run's-secret-0123456789";
export const MARK = /mark-\d+-/g;

const printing = (command, more) => async (call, mark) => {
  const result = await call("bash_run", { command: command(mark), ...more });
  if (result) assert.equal(result.stdout.trim(), mark, JSON.stringify(result));
};

/** How many of every 200 calls are of each kind. `call` gives nothing when the toolbox was taken away. */
const KINDS = {
  echo: [104, printing((mark) => `echo ${mark}; echo ${mark} >&2`)],
  git: [
    40,
    async (call, mark) => {
      const result = await call("git_query", { args: ["log", `--format=format:${mark}`] });
      if (result) assert.equal(result.stdout.trim(), mark);
    },
  ],
  refused: [30, (call, mark) => call("bash_run", { command: `git add ${mark}` }, { fails: "CANONICAL_ROUTED" })],
  command: [10, printing((mark) => `git_query -- log --format=format:${mark} || echo ${mark}`)],
  approved: [4, printing((mark) => `echo ${mark} # asks yes`)],
  declined: [2, (call, mark) => call("bash_run", { command: `echo ${mark} # asks no` }, { fails: "DENIED" })],
  terminal: [3, printing((mark) => `[ -t 1 ] && echo ${mark}`, { tty: true })],
  credential: [
    4,
    async (call, mark, { api }) => {
      const command = `curl -sf -H "Authorization: Bearer $API_TOKEN" ${api}/${mark} && echo " $API_TOKEN"`;
      const result = await call("bash_run", { command });
      if (result) assert.match(result.stdout, new RegExp(`^/${mark} Bearer (\\S+) \\1\n$`), JSON.stringify(result));
    },
  ],
  cancelled: [2, (call, mark) => call("bash_run", { command: `sleep 60 # ${mark}` }, { cancelMs: 1000 })],
  undo: [
    1,
    async (call, mark, { workspace }) => {
      // A checkpoint names all that changed in its time, so the name holds no mark.
      const name = `draft${mark.slice(4)}`;
      const [file, content] = [join(workspace, name), `${mark}\n`.repeat(100)];
      writeFileSync(file, content);
      const removed = await call("bash_run", { command: `rm ${name} # ${mark}` });
      if (removed) {
        const [, id] = /bash_undo \{"id":"(\w+)"/.exec(removed.notices) ?? assert.fail(JSON.stringify(removed));
        const undone = await call("bash_undo", { id, paths: [name] });
        assert.equal(readFileSync(file, "utf8"), content, JSON.stringify(undone));
      }
      rmSync(file, { force: true });
    },
  ],
};

/** 77 and 200 have no common factor, so this spreads each kind out. */
const ORDER = Object.entries(KINDS).flatMap(([kind, [share]]) => Array(share).fill(kind));
const kindOf = (number) => ORDER[(number * 77) % ORDER.length];

export const tally = { kinds: {}, outcomes: {} };

/** `mayBeLost`: toolboxes are being killed and replaced. */
export async function makeCall(client, number, place, mayBeLost) {
  const [mark, kind] = [`mark-${number}-`, kindOf(number)];
  const call = async (name, given, { fails = "ok", cancelMs } = {}) => {
    const signal = cancelMs && AbortSignal.timeout(cancelMs);
    const result = await client
      .callTool({ name, arguments: given }, undefined, { signal })
      .catch((error) => assert(signal?.aborted, error));
    const outcome = result ? (result._meta?.["toolcrib/error"]?.code ?? "ok") : "cancelled by the client";
    tally.outcomes[outcome] = (tally.outcomes[outcome] ?? 0) + 1;
    if (!result) return undefined;
    const whole = JSON.stringify(result);
    assert(!whole.includes(SECRET), `a result holds the secret: ${kind}`);
    assert(outcome === fails || (mayBeLost && outcome === "UNAVAILABLE"), whole);
    // A notice may name the processes that a restart ended, and an undo the call that it took back.
    const { stdout = "", stderr = "" } = result.structuredContent ?? {};
    const own = outcome === "CANONICAL_ROUTED" ? result.content[0].text.split("\n[toolcrib]")[0] : stdout + stderr;
    assert(
      (own.match(MARK) ?? []).every((seen) => seen === mark),
      `output crossed: ${whole}`,
    );
    return result.structuredContent;
  };
  tally.kinds[kind] = (tally.kinds[kind] ?? 0) + 1;
  await KINDS[kind][1](call, mark, place);
}
