import { join } from "node:path";
import { expect, test } from "vitest";
import { OUTSIDES } from "../../cli/built-ins.ts";
import { Host } from "../../host/host.ts";
import { locateSite } from "../../registry/site.ts";
import { descendants } from "../support/processes.ts";
import { describeWith, linux } from "../support/requires.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

const shell = (script) => JSON.stringify(["sh", "-c", `echo last words >&2; ${script}`]);

test.each([
  ["not found", "[no-such-program]", ""],
  ["spawn failed", shell("exit 3"), "last words"],
  ["handshake timeout", shell("sleep 60"), "last words"],
  ["malformed handshake", shell("echo hello; sleep 60"), "last words"],
  ["version mismatch", shell('echo "1|unix:$CODEFLY_AGENT_UDS_PATH"; sleep 60'), "last words"],
  ["dial timeout", shell('echo "2|unix:$CODEFLY_AGENT_UDS_PATH"; sleep 60'), "last words"],
])("%s is its own error, with the tail of stderr", async (problem, run, tail) => {
  const world = createWorld({ repo: false });
  world.overlay("broken", `run: ${run}`);
  const limits = { handshakeMs: problem === "handshake timeout" ? 4000 : 30_000, dialMs: 300 };
  const host = new Host({
    site: locateSite({ dist: DIST, workspace: world.workspace, env: world.env }),
    outsides: OUTSIDES,
    limits,
  });
  world.defer(() => host.close());
  const error = await host
    .call({ tool: "broken_x", arguments: {}, caller: { gateway: "cli" }, signal: new AbortController().signal })
    .catch((thrown) => thrown);
  expect(error).toMatchObject({
    code: "UNAVAILABLE",
    message: expect.stringMatching(new RegExp(`\\(${problem}\\).*${tail}`, "s")),
  });
});

test("a crash fails only the calls in flight, and the next call restarts the toolbox", async () => {
  const { pid, bash, call, fail } = await createWorld().connect();
  await bash("echo kept > $TMPDIR/file");
  const { job_id } = await bash("sleep 600", { background: true });
  process.kill(descendants(pid).find(({ command }) => command.startsWith("toolcrib-shell")).pid, "SIGKILL");
  expect((await fail("job_wait", { job_id })).code).toBe("UNAVAILABLE");
  expect((await call("git_status")).clean).toBe(true);
  expect(await bash("cat $TMPDIR/file")).toMatchObject({
    stdout: "kept\n",
    notices: [expect.stringContaining("restarted")],
  });
});

describeWith({ Linux: linux }, "without a working sandbox", () => {
  test.each([
    [undefined, "apt-get install bubblewrap"],
    ["bwrap: setting up uid map: Permission denied", "/etc/apparmor.d/bwrap"],
    ["bwrap: Can't mount proc on /newroot/proc: Operation not permitted", "systempaths=unconfined"],
    ["bwrap: No permissions to create new namespace", "user"],
  ])("%s is told apart, and nothing runs", async (complaint, fix) => {
    const world = createWorld();
    writeFile(join(world.root, "bin/bwrap"), `#!/bin/sh\necho "${complaint}" >&2; exit 1\n`, 0o755);
    if (complaint) world.env.PATH = `${world.root}/bin:${world.env.PATH}`;
    const hidden = [
      "-rm",
      "sh",
      "-c",
      'mount --bind /dev/null "$(command -v bwrap)" && exec "$@"',
      "sh",
      process.execPath,
      join(DIST, "cli.js"),
    ];
    const cli = (args) => (complaint ? world.cli(args) : world.exec("unshare", [...hidden, ...args]));
    expect(await cli(["doctor"])).toMatchObject({ status: 1, stdout: expect.stringContaining(fix) });
    expect(await cli(["call", "bash_run", '{"command":"touch ran"}'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(fix),
    });
    expect(world.git("status", "--short")).toBe("");
  });
});
