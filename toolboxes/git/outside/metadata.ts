import { join } from "node:path";
import { pickVariables } from "../../../planner/environment.ts";
import { programRoots } from "../../../planner/probes/install-roots.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { findProgram } from "../../../registry/programs.ts";
import { SHELL } from "../../../registry/registry.ts";
import { identityOf } from "../../../registry/watch.ts";
import { isInside } from "../../../system/paths.ts";
import type { GitMetadataFacts } from "../facts.ts";
import { findRepository } from "./repository.ts";
import { gitConfigFolder, userConfigFiles, userConfigPaths } from "./user-config.ts";

export const CONFIG_VARIABLES = [
  ...["GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL", "EMAIL"],
  ...["GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM", "GIT_CONFIG_NOSYSTEM", "XDG_CONFIG_HOME"],
];

/** The user's config files appear at their own paths, so git itself decides the author, conditional includes and all. */
export const gitMetadata: Probe = {
  discover({ site, watch }) {
    const files = userConfigFiles(site, watch);
    const named = ["excludesfile", "attributesfile", "sslcainfo"].flatMap((key) => userConfigPaths(site, files, key));
    const read = [...files, ...named, ...["ignore", "attributes"].map((name) => join(gitConfigFolder(site), name))];
    for (const file of read) watch.content(file);
    const repository = findRepository(site);
    const outside = repository ? Object.values(repository).filter((path) => !isInside(path, site.workspace)) : [];
    const lfs = findProgram(site, "git-lfs");
    const facts: GitMetadataFacts = {
      env: { ...pickVariables(site, CONFIG_VARIABLES), HOME: site.home },
      files: read,
      outside,
      lfs: lfs !== undefined,
      // A file that is saved anew outside leaves the old one mounted, so a new version has to restart the sandbox.
      versions: read.map(identityOf),
    };
    return {
      read: [...read, ...userConfigPaths(site, files, "hookspath"), ...(lfs ? programRoots(lfs, site) : [])],
      write: outside,
      facts: { "git-metadata": facts },
    };
  },
  // Hooks that run with the shell's access have to be readable with it.
  forOthers({ site, toolbox, watch }, other) {
    if (other.name !== SHELL || toolbox.manifest.spec?.hooks !== "shell") return {};
    return { read: userConfigPaths(site, userConfigFiles(site, watch), "hookspath") };
  },
};
