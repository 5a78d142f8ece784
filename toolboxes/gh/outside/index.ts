import { defineAnswer, type Outside } from "../../../planner/outside.ts";
import { errand } from "../questions.ts";
import { findToken, ghLogin } from "./login.ts";

export const gh: Outside = {
  probes: { "gh-login": ghLogin },
  answers: [
    findToken,
    defineAnswer(errand, ({ tool, arguments: given }, { callCompanion }) =>
      callCompanion({ tool: `gh.${tool}`, arguments: given }),
    ),
  ],
};
