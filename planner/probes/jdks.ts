import { dirname, isAbsolute, join } from "node:path";
import { entriesOf, followLinks, peek } from "../../registry/links.ts";
import { findProgram, passesThroughWorkspace } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";

/** Where each version manager keeps its JDKs, below the root that its variable names. */
const MANAGED = { SDKMAN_DIR: "candidates/java", MISE_DATA_DIR: "installs/java", ASDF_DATA_DIR: "installs/java" };

/** The `java.home` of each JDK that a sandbox with these variables may run. */
export function findJdks(site: Site, env: Record<string, string>): string[] {
  const java = findProgram(site, "java");
  const collections = [
    "/usr/lib/jvm",
    ...Object.entries(MANAGED).flatMap(([name, below]) => (env[name] ? join(env[name], below) : [])),
  ];
  const homes = [
    ...(java ? [dirname(dirname(followLinks(java).real))] : []),
    env.JAVA_HOME ?? "",
    ...collections.flatMap((folder) => entriesOf(folder).map((name) => join(folder, name))),
  ]
    .filter((home) => isAbsolute(home) && !passesThroughWorkspace(site, home))
    // Java 8 has its runtime one level down.
    .map((home) => followLinks(peek(join(home, "jre/lib")) ? join(home, "jre") : home).real);
  return [...new Set(homes)].filter((home) => peek(join(home, "lib/security")));
}
