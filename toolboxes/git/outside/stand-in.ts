import type { StandIn } from "../../../planner/outside.ts";
import { checkQuery, readsInput, summarisesInput } from "../query/check.ts";
import { optionsFromVariables, redirectingVariables, zoneOf } from "../query/variables.ts";

/** A build tool's git command is answered when it amounts to one git_query. */
export const standIn: StandIn = {
  binary: "git",
  variables: ["GIT_", "TZ"],
  callFor(words, env) {
    // The answer never depends on the user's own configuration, so a wish to leave that out is met.
    const { GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, GIT_CONFIG_NOSYSTEM, GIT_TEMPLATE_DIR, ...others } = env;
    if (redirectingVariables(others).length > 0) return undefined;
    const args = [...optionsFromVariables(env), ...words];
    try {
      const query = checkQuery(args);
      if (readsInput(query) || summarisesInput(query)) return undefined;
      const tz = zoneOf(env);
      return { tool: "git_query", arguments: tz ? { args, tz } : { args } };
    } catch {
      return undefined;
    }
  },
};
