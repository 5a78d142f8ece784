import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Captured, captureProcess, shellWord } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { SHELL_TMP } from "./mode.ts";
import { MAX_PARCEL_BYTES, tooLarge } from "./parcels.ts";

export interface Launch {
  /** For `sh -c`, as git runs a configured command. */
  script: string;
  args: string[];
  cwd: string;
  env: Record<string, string | undefined>;
  stdin: Buffer;
  /** Bash that runs first. */
  setup?: string;
  timeoutMs?: number;
}

/** Runs a script in the companion, with the variables that it would have in the shell. */
export async function launch(
  context: Context,
  { script, args, cwd, env, stdin, setup, timeoutMs }: Launch,
): Promise<Captured> {
  const command = ["sh", "-c", script, "sh", ...args] as const;
  const result = await captureProcess(context, {
    argv: setup ? ["bash", "-c", `${setup}\nexec "$@"`, "bash", ...command] : [...command],
    cwd,
    env: { TMPDIR: SHELL_TMP, ...env },
    stdin,
    timeoutMs,
    maxBytes: MAX_PARCEL_BYTES,
  });
  if (result.overflowed) throw tooLarge();
  return result;
}

/** Enters the environment that the shell's manifest names, such as a nix dev shell. `first` leads PATH afterwards. */
export async function shellSetup(context: Context, folder: string, first: string[] = []): Promise<string> {
  const { environment: name } = (context.facts.shell ?? {}) as { environment?: string };
  const path = `export PATH=${shellWord([...first, context.bin_folder].join(":"))}:"$PATH"`;
  if (!name || name === "none") return first.length > 0 ? path : "";
  const { script } = await context.ask("environment", { name: `bash:${name}`, cwd: context.workspace });
  writeFileSync(join(folder, "environment"), script);
  return `source ${shellWord(join(folder, "environment"))} </dev/null >&2\n${path}`;
}

export async function inTemporaryFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "run-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
