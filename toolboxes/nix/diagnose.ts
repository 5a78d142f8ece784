import { type Finding, ToolcribError } from "../kit/index.ts";
import { queryJson } from "./query.ts";
import { runNix } from "./run-nix.ts";
import { factsOf } from "./settings.ts";
import type { NixContext } from "./spec.ts";

const TRUSTED: Finding = {
  status: "warning",
  message: "you are a trusted user of the nix daemon, so its socket is worth as much as root",
  fix: "Take yourself and your groups out of trusted-users in the daemon's nix.conf.",
};

const UNCONFINED: Finding = {
  status: "warning",
  message: "builders can change your single-user store, and with it the programs that you run",
  fix: "Remove spec.unconfined_builds from the nix manifest, or run nix-daemon.",
};

const BESIDE_NIX: Finding = {
  status: "warning",
  message: "builders have nix's hosts and HOME, which is more than the shell has",
  fix: "Remove spec.unconfined_builds from the nix manifest.",
};

export async function diagnose(context: NixContext): Promise<Finding[]> {
  try {
    const { store, trusted } = factsOf(context);
    // Newer versions call this `store info`, and keep the old name as an alias.
    await runNix({ args: ["store", "ping"], timeoutMs: 9000 }, context);
    const { json } = await queryJson(["eval", "--expr", "builtins.nixVersion"], { timeout_ms: 9000 }, context);
    return [
      { status: "ok", message: `nix ${json} with a ${store} store` },
      ...(trusted ? [TRUSTED] : []),
      ...(store === "single-user" && context.spec.unconfined_builds ? [UNCONFINED] : []),
      ...(store === "private" && context.spec.unconfined_builds ? [BESIDE_NIX] : []),
    ];
  } catch (error) {
    return [{ status: "failed", message: ToolcribError.from(error).message }];
  }
}
