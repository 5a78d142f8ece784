import { resolve } from "node:path";
import { bytesOf, folderPath, ToolcribError, timeoutMs, z } from "../kit/index.ts";
import { type BorrowedText, readBorrowedText } from "./borrowed-text.ts";
import { type Checkout, readCheckout } from "./checkout.ts";
import { filesOf, isStdin } from "./command/named-files.ts";
import { type Command, isOn, parseCommand } from "./command/parse.ts";
import { type ToolName, toolFor } from "./command/tool-for.ts";
import type { Permit } from "./relay/rules.ts";
import { scopeOf } from "./scope.ts";
import { readAsShell } from "./shell/files.ts";
import type { Context } from "./spec.ts";
import { findTarget, type Target } from "./target.ts";

export const input = z.object({
  args: z.array(z.string().refine((arg) => !arg.includes("\0"), "cannot hold a NUL character")).max(1000),
  cwd: folderPath.optional(),
  stdin: z.string().optional(),
  timeout_ms: timeoutMs,
});

export type Input = z.output<typeof input>;

/** All that a command depends on, read once. So what a person is shown is what is sent. */
export interface Prepared extends Target, Permit {
  folder: string;
  checkout?: Checkout;
  borrowed?: BorrowedText;
  /** By the name that the command gives each. */
  files: Map<string, Buffer>;
}

const MAX_FILE_BYTES = 256 * 1024 * 1024;

export async function prepare(tool: ToolName, given: Input, context: Context): Promise<Prepared> {
  const command = parseCommand(given.args);
  const folder = resolve(context.workspace, given.cwd ?? ".");
  // The relay's rules judge `api`, once its files are read.
  if (command.name !== "api") requireTool(tool, command);
  const permit = { scope: scopeOf(context), writes: tool === "write" };
  const files = await readFiles(command, folder, given.stdin, context);
  if (command.isHelp) return { ...permit, command, folder, files };
  // Without refs, gh finds no local branch to delete.
  const refs = /^(pr |release create)/.test(command.name) && !isOn(command, "--delete-branch");
  const checkout = await readCheckout(folder, context, { refs });
  const target = findTarget(command, permit, checkout, (file) => files.get(file)?.toString());
  const borrowed = checkout && (await readBorrowedText(command, folder, context));
  return { ...permit, ...target, folder, checkout, borrowed, files };
}

function requireTool(tool: ToolName, command: Command): void {
  const needed = toolFor(command, () => undefined);
  if (needed === tool || (needed === "query" && tool === "write")) return;
  const instead =
    needed === "git"
      ? `The git tools do that. Send gh ${command.name} to bash_run, and it comes back rewritten.`
      : needed === "download"
        ? "It writes files. In bash_run, give the same args to: gh_download --"
        : `Call gh_${needed} with the same args.`;
  throw new ToolcribError("DENIED", `gh_${tool} does not take ${command.name}. ${instead}`);
}

async function readFiles(
  command: Command,
  folder: string,
  stdin: string | undefined,
  context: Context,
): Promise<Prepared["files"]> {
  const files: Prepared["files"] = new Map();
  let room = MAX_FILE_BYTES;
  for (const file of filesOf(command)) {
    if (isStdin(file) && stdin === undefined)
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        "This reads standard input. Give it as stdin, or in a script with --stdin - before --.",
      );
    const bytes = isStdin(file) ? bytesOf(stdin ?? "") : await readAsShell(context, pathFrom(folder, file), room);
    room -= bytes.length;
    files.set(file, bytes);
  }
  return files;
}

/** `..` stays, since it may follow a link. */
export function pathFrom(folder: string, path: string): string {
  return path.startsWith("/") ? path : `${folder}/${path}`;
}
