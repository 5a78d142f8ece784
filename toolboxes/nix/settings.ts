import { ToolcribError } from "../kit/index.ts";
import type { NixFacts } from "./facts.ts";
import type { NixContext } from "./spec.ts";

const FIXED = {
  "accept-flake-config": "false",
  "allow-unsafe-native-code-during-evaluation": "false",
  "warn-dirty": "false",
  // Nix sees no network interface here, and would cut these down although the proxy works.
  substitute: "true",
  "tarball-ttl": "3600",
  "download-attempts": "2",
  "connect-timeout": "15",
};

export const LOCAL_STORE = { store: "local", "build-users-group": "", builders: "", "post-build-hook": "" };

export function factsOf({ facts }: NixContext): NixFacts & { binary: string } {
  const found = facts["nix-store"] as NixFacts | undefined;
  if (found?.binary) return { ...found, binary: found.binary };
  const problem = found?.problem ?? "The host named no nix store. Restore the built-in nix-store profile.";
  throw new ToolcribError("UNAVAILABLE", `${problem} Then run: toolcrib doctor`);
}

export function settingsEnvironment(context: NixContext, more: Record<string, string> = {}): Record<string, string> {
  const { store, settings, features } = factsOf(context);
  return configEnvironment({
    ...settings,
    ...FIXED,
    ...storeSettings(store, context),
    "extra-experimental-features": ["nix-command", "flakes", ...features].join(" "),
    "max-jobs": String(context.spec.max_jobs),
    ...more,
  });
}

/** The variables that configure nix. They outrank /etc/nix/nix.conf, and no file in the private HOME is read. */
export function configEnvironment(settings: Record<string, string>): Record<string, string> {
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  return { NIX_CONFIG: lines.join("\n"), NIX_USER_CONF_FILES: "/dev/null", NO_COLOR: "1" };
}

function storeSettings(store: NixFacts["store"], { spec }: NixContext): Record<string, string> {
  // A daemon obeys a trusted client, so nothing that loosens its builds is sent.
  if (store === "daemon") return { store: "daemon" };
  return {
    ...LOCAL_STORE,
    // A builder outside nix's sandbox can write the store, and the user runs programs from a single-user one.
    sandbox: String(store === "single-user" && !spec.unconfined_builds),
    "sandbox-fallback": "false",
  };
}
