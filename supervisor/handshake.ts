import type { ChildProcess } from "node:child_process";
import { HANDSHAKE_VERSION } from "../protocol/wire.ts";
import { within } from "../system/deferred.ts";

export type StartProblem =
  | "not found"
  | "spawn failed"
  | "handshake timeout"
  | "malformed handshake"
  | "version mismatch"
  | "dial timeout"
  | "identity mismatch";

export class StartFailure extends Error {
  readonly problem: StartProblem;

  constructor(problem: StartProblem, message: string) {
    super(message);
    this.problem = problem;
  }
}

const MAX_LINE = 4096;

/** Waits for `2|unix:PATH` on the toolbox's stdout. `ended` resolves to how the process ended. */
export async function awaitHandshake(
  child: ChildProcess,
  socket: string,
  ended: Promise<string>,
  timeoutMs: number,
): Promise<void> {
  const expected = `${HANDSHAKE_VERSION}|unix:${socket}`;
  const exited = ended.then((how) => {
    throw new StartFailure(
      "spawn failed",
      `it ${how} before its handshake. Check its command and what its sandbox can read`,
    );
  });
  const line = await within(Promise.race([firstLine(child), exited]), timeoutMs);
  if (line === undefined) {
    throw new StartFailure(
      "handshake timeout",
      `it printed no line within ${timeoutMs / 1000} s. It must print and flush ${expected}`,
    );
  }
  const [, version, address] = /^(\d+)\|(.*)$/.exec(line) ?? [];
  if (version && version !== HANDSHAKE_VERSION) {
    throw new StartFailure(
      "version mismatch",
      `it speaks version ${version} and this host speaks ${HANDSHAKE_VERSION}. Update the older of the two`,
    );
  }
  if (address !== `unix:${socket}` && address !== `unix://${socket}`) {
    throw new StartFailure(
      "malformed handshake",
      `its first line was ${JSON.stringify(line.slice(0, 200))}, not ${expected}. Logs belong on stderr`,
    );
  }
}

function firstLine({ stdout }: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    let text = "";
    const read = (bytes: Buffer): void => {
      text += bytes;
      if (!text.includes("\n") && text.length < MAX_LINE) return;
      stdout?.off("data", read);
      resolve(text.split("\n", 1)[0]?.trimEnd() ?? "");
    };
    stdout?.on("data", read);
  });
}
