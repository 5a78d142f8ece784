import { dirname, join } from "node:path";
import { followLinks, readSmallFile } from "../../registry/links.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import type { Found } from "./probe.ts";

/** Below the private HOME. */
export const NPMRC = ".config/toolcrib/npmrc";
export const NPM_CREDENTIALS: RegExp = /_auth|_password|:\/\/[^/\s]+@/;

/** Points the installers that would write beside their toolchain, which is read-only, at the private HOME. */
export function userInstalls(site: Site, home: string): Partial<Found> {
  const npm = npmSettings(machinesNpmrc(site));
  return {
    homeFiles: {
      ...npm.homeFiles,
      ...yarnSettings(home, []),
      // From 3.9 on, Maven uses the JVM's proxy only when told to. In this file it outlasts a script's own MAVEN_OPTS.
      ".mavenrc":
        'MAVEN_OPTS="-Daether.connector.http.useSystemProperties=true -Daether.transport.apache.useSystemProperties=true $MAVEN_OPTS"\n',
    },
    env: {
      ...npm.env,
      PNPM_HOME: join(home, ".local/share/pnpm"),
      GEM_HOME: join(home, ".local/share/gem"),
      ...(site.platform === "darwin" && { PYTHONUSERBASE: join(home, ".local") }),
      // Root's tar restores owners, and a sandbox knows only one.
      ...(process.getuid?.() === 0 && { TAR_OPTIONS: "--no-same-owner" }),
    },
  };
}

/**
 * A file of its own, so that the project's .npmrc still wins and the private ~/.npmrc stays the agent's. The prefix is
 * not a variable, because nvm refuses to run with that one.
 */
export function npmSettings(text: string): Pick<Found, "homeFiles" | "env"> {
  return {
    homeFiles: { [NPMRC]: `${text}\nprefix=~/.local\n` },
    env: { npm_config_globalconfig: `~/${NPMRC}` },
  };
}

/** Yarn 1's file. As root, it would install below /usr/local. */
export function yarnSettings(home: string, settings: string[][]): Found["homeFiles"] {
  const lines = [...settings, ["prefix", join(home, ".local")]].map((pair) => pair.map((word) => JSON.stringify(word)));
  return { ".yarnrc": lines.map((line) => `${line.join(" ")}\n`).join("") };
}

/** The global file that ours takes the place of. */
function machinesNpmrc(site: Site): string {
  const node = findProgram(site, "node");
  const prefix = node && dirname(dirname(followLinks(node).real));
  const files = prefix ? [join(prefix, "etc/npmrc"), ...(prefix === "/usr" ? ["/etc/npmrc"] : [])] : [];
  const text = files.map(readSmallFile).find(Boolean) ?? "";
  return NPM_CREDENTIALS.test(text) ? "" : text;
}
