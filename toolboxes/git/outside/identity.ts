import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { findRepository } from "./repository.ts";
import { userConfigFiles } from "./user-config.ts";

const VARIABLES = { name: "GIT_AUTHOR_NAME", email: "GIT_AUTHOR_EMAIL" };

/** The user's name and address, for a test suite that commits in a repository of its own. */
export const gitIdentity: Probe = {
  async discover({ site, watch }) {
    userConfigFiles(site, watch);
    const repository = findRepository(site);
    // An identity can depend on the repository, by its own settings or by `includeIf`.
    const place = repository ? ["--git-dir", repository.gitFolder] : [];
    const lines = await Promise.all(
      Object.entries(VARIABLES).map(async ([key, variable]) => {
        const value = (await askProgram(site, ["git", ...place, "config", `user.${key}`])) ?? site.env[variable];
        return value ? `\t${key} = "${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"\n` : "";
      }),
    );
    // The lower of git's two global files, so that ~/.gitconfig and a repository's own settings still win.
    return { homeFiles: { ".config/git/config": `[user]\n${lines.join("")}` } };
  },
};
