import { join, relative } from "node:path";
import { clip, formatCall, isInside, ready, type Suggestion, ToolcribError } from "../kit/index.ts";
import type { NixLog } from "./log.ts";
import { findUp, listFiles } from "./repository.ts";
import { factsOf } from "./settings.ts";
import type { NixContext } from "./spec.ts";

const MISSING = /No such file|does not exist|not tracked by Git|does not contain a .*flake\.nix/;
const NO_SANDBOX =
  /required for sandboxing|sandbox-fallback|sandbox_apply|while setting up the build|unable to start build|\/[ug]id_map|setgroups failed/;
const IMPURE = /pure eval(uation)? mode/;

/** Nix's own words, then the end of the build log, then the next step where one is known. */
export async function explainFailure(
  log: NixLog,
  folder: string | undefined,
  context: NixContext,
): Promise<ToolcribError> {
  const errors = clip(log.errors.join("\n"), 12_000, "nix said more") || "Nix ended without a message.";
  const said = [...log.warnings.slice(-5), errors].join("\n") + logTail(log);
  if (/cannot connect to (socket|daemon)/.test(errors))
    return new ToolcribError("UNAVAILABLE", `${said}\nAsk the operator to start nix-daemon and run: toolcrib doctor`);
  if (factsOf(context).store === "single-user" && !context.spec.unconfined_builds && NO_SANDBOX.test(errors)) {
    return new ToolcribError(
      "UNAVAILABLE",
      `${said}\nNix's build sandbox cannot start here, and without it a builder could change the user's store. ` +
        "The operator can run nix-daemon, or accept that with spec.unconfined_builds: true in the nix manifest.",
    );
  }
  if (folder && /[^\w/.~+@-]/.test(folder) && /not a valid URL|is not valid/.test(errors)) {
    return new ToolcribError(
      "FAILED",
      `${said}\nThis version of nix rejects a git flake whose path has a space or another special character: ` +
        `${folder}. Upgrade nix, or move the project.`,
    );
  }
  if (IMPURE.test(errors) && !(folder && MISSING.test(errors))) {
    return new ToolcribError(
      "FAILED",
      `${said}\nNo tool takes --impure. Make the value an output of the flake, and name that as installable.`,
    );
  }
  const call = folder && MISSING.test(errors) ? await stagingCall(errors, folder, context) : undefined;
  if (!call) return new ToolcribError("FAILED", said);
  return new ToolcribError("FAILED", `${said}\nNix sees only the files that git tracks. Call ${formatCall(call)}`, {
    suggestions: [call],
  });
}

export function logTail({ tail }: NixLog): string {
  return tail.length > 0 ? `\nThe build log ends:\n${tail.join("\n")}` : "";
}

async function stagingCall(errors: string, folder: string, context: NixContext): Promise<Suggestion | undefined> {
  const top = findUp(folder, ".git");
  if (!top) return undefined;
  // Old versions name the file inside the store's copy of the source, and new ones name it from the repository's top.
  const named = [...errors.matchAll(/'(?:\/nix\/store\/[^/']+\/)?([^'\n]+)'/g)].map(([, path = ""]) =>
    isInside(path, top) ? path : join(top, path),
  );
  const wanted = [join(folder, "flake.nix"), ...named.filter((path) => relative(top, path) !== "")];
  const untracked = (await listFiles(top, "untracked", context)) ?? [];
  const files = untracked.filter((file) => wanted.some((path) => isInside(file, path))).slice(0, 50);
  if (files.length === 0) return undefined;
  const base = isInside(top, context.workspace) ? top : context.workspace;
  return ready("git_add", {
    paths: files.map((file) => relative(base, file)),
    repo: relative(context.workspace, base) || undefined,
  });
}
