import { defineAnswer, type Outside } from "../../../planner/outside.ts";
import { errand } from "../questions.ts";
import { findToken, ghLogin } from "./login.ts";

export const gh: Outside = {
  probes: { "gh-login": ghLogin },
  // The last is how gh reaches a login in the system's keyring.
  variables: [
    "GH_CONFIG_DIR",
    "GH_HOST",
    "GH_TOKEN",
    "GITHUB_TOKEN",
    "GH_ENTERPRISE_TOKEN",
    "GITHUB_ENTERPRISE_TOKEN",
    "DBUS_SESSION_BUS_ADDRESS",
  ],
  propose: async (project) => (await import("./propose.ts")).proposeGh(project),
  answers: [
    findToken,
    defineAnswer(errand, ({ tool, arguments: given }, { callCompanion }) =>
      callCompanion({ tool: `gh.${tool}`, arguments: given }),
    ),
  ],
};
