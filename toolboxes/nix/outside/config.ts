import { join } from "node:path";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import { isFields } from "../../../protocol/wire.ts";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";

/** Each setting as its words. */
export type NixConfig = Record<string, string[]>;

/** Nix itself resolves includes, `extra-` keys and defaults. It is shown no file that the shell can write. */
export async function readNixConfig(site: Site, binary: string, watch: Watch): Promise<NixConfig | undefined> {
  const isSafe = (path: string): boolean => path.startsWith("/") && !passesThroughWorkspace(site, path);
  const system = [site.env.NIX_CONF_DIR ?? ""].find(isSafe) ?? "/etc/nix";
  const files = userFiles(site).filter(isSafe);
  for (const file of [join(system, "nix.conf"), ...files]) watch.content(file);
  const env = { NIX_CONF_DIR: system, NIX_USER_CONF_FILES: files.join(":") || "/dev/null" };
  // The command was renamed in nix 2.20.
  for (const command of [["config", "show"], ["show-config"]]) {
    const flags = ["--json", "--extra-experimental-features", "nix-command"];
    const config = parseConfig(await askProgram(site, [binary, ...command, ...flags], { env }));
    if (config) return config;
  }
  return undefined;
}

export async function isTrustedUser(site: Site, config: NixConfig): Promise<boolean> {
  const [user, groups = ""] = await Promise.all([askProgram(site, ["id", "-un"]), askProgram(site, ["id", "-Gn"])]);
  const names = ["*", user, ...groups.split(" ").map((group) => `@${group}`)];
  return (config["trusted-users"] ?? []).some((name) => names.includes(name));
}

function userFiles({ env, home }: Site): string[] {
  if (env.NIX_USER_CONF_FILES !== undefined) return env.NIX_USER_CONF_FILES.split(":");
  const own = env.NIX_CONFIG_HOME || join(env.XDG_CONFIG_HOME || join(home, ".config"), "nix");
  const shared = (env.XDG_CONFIG_DIRS || "/etc/xdg").split(":").map((folder) => join(folder, "nix"));
  return [own, ...shared].map((folder) => join(folder, "nix.conf"));
}

function parseConfig(json = ""): NixConfig | undefined {
  try {
    const entries = Object.entries(JSON.parse(json));
    return Object.fromEntries(
      entries.map(([name, setting]) => [name, isFields(setting) ? [setting.value ?? []].flat().map(String) : []]),
    );
  } catch {
    return undefined;
  }
}
