import { defineAnswer } from "../../../planner/outside.ts";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { hostOfUrl } from "../../../sandbox-profiles/hosts.ts";
import type { LoginFacts } from "../facts.ts";
import { apiOrigins, downloadHosts, tokenVariables } from "../hosts.ts";
import { token } from "../questions.ts";
import { findAccount, loginsFile } from "./account.ts";

export const ghLogin: Probe = {
  async discover(input) {
    const facts = await findAccount(input, input.toolbox.manifest.spec?.host);
    const hosts = [...apiOrigins(facts.host).map(hostOfUrl), ...downloadHosts(facts.host)];
    return { hosts, facts: { "gh-login": facts } };
  },
  // Even a grant of the folder around it does not hand another toolbox the token.
  forOthers: ({ site }) => ({ hide: [loginsFile(site)] }),
};

/** Read anew for each call, so that a new login needs no restart. The user's gh runs here, where its keyring is. */
export const findToken = defineAnswer(token, async (_, { site, plan, keepSecret }) => {
  const { host } = plan.config.facts["gh-login"] as LoginFacts;
  const { binary } = plan.config.spec;
  const command: [string, ...string[]] = [
    typeof binary === "string" ? binary : "gh",
    "auth",
    "token",
    "--hostname",
    host,
  ];
  const found =
    tokenVariables(host)
      .map((name) => site.env[name])
      .find(Boolean) ?? (await askProgram(site, command, { env: { GH_NO_UPDATE_NOTIFIER: "1" }, timeoutMs: 30_000 }));
  const secret = found?.trim();
  if (secret) keepSecret(secret);
  return { token: secret };
});
