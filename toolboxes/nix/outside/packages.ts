import { join } from "node:path";
import { programRoots } from "../../../planner/probes/install-roots.ts";
import type { ProbeInput } from "../../../planner/probes/probe.ts";
import { followLinks, peek } from "../../../registry/links.ts";
import { findProgram, passesThroughWorkspace } from "../../../registry/programs.ts";
import { localFolderOf, type NixFacts } from "../facts.ts";

const CHANNEL_FOLDERS = ["~/.nix-defexpr/channels", "/nix/var/nix/profiles/per-user/root/channels"];

/** The user's nixpkgs and the indexes of its files, and what has to be readable for them. */
export function findPackageSources({ site, toolbox, watch }: ProbeInput): {
  facts: Pick<NixFacts, "channel" | "locate">;
  read: string[];
} {
  const { env, home, workspace } = site;
  const real = (path: string | undefined): string | undefined => {
    if (!path?.startsWith("/")) return undefined;
    watch.identity(path);
    const link = followLinks(path);
    return link.exists && !passesThroughWorkspace(site, path) ? link.real : undefined;
  };
  const channel = [
    /(?:^|:)nixpkgs=([^:]+)/.exec(env.NIX_PATH ?? "")?.[1],
    ...CHANNEL_FOLDERS.flatMap((folder) => ["nixpkgs", "nixos"].map((name) => join(folder.replace("~", home), name))),
  ]
    .map(real)
    .find(Boolean);
  const program = real(findProgram(site, "nix-locate"));
  const folder = real(env.NIX_INDEX_DATABASE || join(env.XDG_CACHE_HOME || join(home, ".cache"), "nix-index"));
  const database = folder && peek(join(folder, "files")) ? folder : undefined;
  const { nixpkgs } = toolbox.manifest.spec ?? {};
  const own = real(localFolderOf(typeof nixpkgs === "string" ? nixpkgs : undefined, workspace));
  return {
    facts: { channel, locate: program ? { program, database } : undefined },
    read: [channel, own, database, ...(program ? programRoots(program, site) : [])].filter(
      (path) => path !== undefined,
    ),
  };
}
