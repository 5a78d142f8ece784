import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, open, rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { CALL_VARIABLE, signalTree } from "../../kit/process-tree.ts";
import { builderRequest, MEETING_FOLDER } from "../questions.ts";
import { configEnvironment, LOCAL_STORE } from "../settings.ts";

/** The companion's one tool. Its /nix is the builders' own store, into which nix copies what a build needs. */
export const serve = defineTool({
  name: "serve",
  summary: "Build for the nix toolbox, with no more access than the shell has.",
  input: builderRequest,
  output: z.object({}),
  async run({ socket, binary, settings }, { signal }) {
    const connection = connect(join(MEETING_FOLDER, socket));
    await once(connection, "connect");
    const mark = randomUUID();
    // /tmp is the shell's, and a build that is ended leaves its folder behind.
    const scratch = await mkdtemp(join(tmpdir(), "nix-builder-"));
    const config = configEnvironment({ ...settings, ...LOCAL_STORE, sandbox: "false", substitute: "false" });
    const [program, ...args] = await daemonCommand(binary);
    const daemon = spawn(program, [...args, "--stdio"], {
      argv0: "nix-daemon",
      cwd: "/",
      env: { ...process.env, ...config, TMPDIR: scratch, [CALL_VARIABLE]: mark },
      detached: true,
    });
    let said = "";
    daemon.stderr.on("data", (bytes: Buffer) => {
      said = (said + bytes).slice(-2000);
    });
    connection.pipe(daemon.stdin.on("error", () => {}));
    daemon.stdout.pipe(connection);
    const hungUp = new Promise((resolve) => connection.once("end", resolve).once("error", resolve));
    try {
      await Promise.race([hungUp, once(daemon, "close", { signal })]);
    } finally {
      if (daemon.pid) signalTree({ pid: daemon.pid, mark }, "SIGKILL");
      connection.end();
      await rm(scratch, { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
    }
    if (daemon.exitCode && said) throw new ToolcribError("FAILED", `The builders' nix-daemon failed: ${said.trim()}`);
    return {};
  },
});

/** Nix is one program that goes by the name it is called with. A wrapper script loses that name. */
async function daemonCommand(binary: string): Promise<[string, ...string[]]> {
  const file = await open(binary);
  const { buffer } = await file.read(Buffer.alloc(2), 0, 2).finally(() => file.close());
  if (buffer.toString() !== "#!") return [binary];
  const folders = [dirname(binary), ...(process.env.PATH ?? "").split(":")];
  const installed = folders.map((folder) => join(folder, "nix-daemon")).find(existsSync);
  return installed ? [installed] : [binary, "--extra-experimental-features", "nix-command", "daemon"];
}
