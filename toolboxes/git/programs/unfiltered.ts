import { bytesOf, spellBytes, ToolcribError } from "../../kit/index.ts";
import { type Command, turnOn } from "./command.ts";
import type { Filter } from "./configured.ts";

// What happens when a filter would apply and may not run. Nothing is stored or checked out unfiltered in silence.

export interface Conversion {
  name: string;
  filter: Filter;
  direction: "clean" | "smudge";
  /** From the top. */
  path: Buffer;
}

const CHECKS_OUT = /^(checkout|checkout-index|switch|restore|reset|merge|rebase|cherry-pick|revert|stash|apply)$/;
const STORES = /^(add|stash|update-index|hash-object)$/;

export function checksOut({ args }: Command): boolean {
  return CHECKS_OUT.test(args[0] ?? "");
}

/** Refuses before git has changed anything, where the attributes that are here now already tell. */
export async function refuseCheckout(command: Command, filters: Map<string, Filter>): Promise<void> {
  const { git } = command;
  const smudges = (name: string): boolean => Boolean(filters.get(name)?.smudge ?? filters.get(name)?.process);
  if (!checksOut(command) || git.writes.length === 0 || ![...filters.keys()].some(smudges)) return;
  const { stdout } = await git.attempt(["check-attr", "-z", "--stdin", "filter"], {
    cwd: git.layout.top,
    stdin: bytesOf(git.writes.map((path) => `${path}\0`).join("")),
  });
  for (const [, path, name = ""] of spellBytes(stdout).matchAll(/([^\0]*)\0filter\0([^\0]*)\0/g)) {
    if (smudges(name)) throw refusal(`${path} needs the smudge filter "${name}"`, "Nothing was checked out.");
  }
}

/** Returns if git may go on with the content as it is. */
export async function passUnfiltered(command: Command, { name, filter, direction, path }: Conversion): Promise<void> {
  const { context } = command.git;
  const needs = `${spellBytes(path)} needs the ${direction} filter "${name}"`;
  if (context.spec.filters === "shell") {
    if (await stores(command, path))
      throw new ToolcribError("DENIED", `${needs}, which cannot see it from the shell. Ask the user to stage it.`);
    context.notice(`${needs}, which cannot see it from the shell. So it may show as changed.`);
  } else if (direction === "smudge") {
    // Stopping in mid-checkout would leave files missing.
    command.fail(refusal(needs, `git ${command.args[0]} has finished, and has left such files as they are stored.`));
  } else if (filter.required || (await stores(command, path))) throw refusal(needs, "Nothing was staged.");
  else {
    context.notice(
      `The clean filter "${name}" did not run, so its files were compared unfiltered and may show as changed. ${turnOn("filters")}`,
    );
  }
}

export function refusal(need: string, outcome: string): ToolcribError {
  return new ToolcribError("DENIED", `${need}, which does not run here. ${outcome} ${turnOn("filters")}`);
}

/** Git also cleans a file merely to compare it, as it does with any recent one when it writes the index. */
async function stores({ git, args, options }: Command, path: Buffer): Promise<boolean> {
  const dashes = args.indexOf("--");
  const flags = dashes < 0 ? args : args.slice(0, dashes);
  const fromInput = flags.some((flag) => flag.startsWith("--pathspec-from-file"));
  const listed = fromInput ? String(options.stdin).split("\0").filter(Boolean) : args.slice(flags.length + 1);
  const commitsFiles = args[0] === "commit" && (listed.length > 0 || flags.some((flag) => /^(-a|--all)$/.test(flag)));
  if (!commitsFiles && !STORES.test(args[0] ?? "")) return false;
  if (args[0] === "stash" && /^(apply|pop|drop|list|show)$/.test(args[1] ?? "")) return false;
  if (listed.length === 0 || listed.length > 1000 || listed.join("").includes("\ufffd")) return true;
  const matched = await git.attempt(["ls-files", "-z", "-c", "-o", "--full-name", "--", ...listed], {
    cwd: options.cwd ?? git.folder,
  });
  const nul = Buffer.alloc(1);
  return matched.exit_code !== 0 || Buffer.concat([nul, matched.stdout]).includes(Buffer.concat([nul, path, nul]));
}
