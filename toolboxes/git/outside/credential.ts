import { defineAnswer } from "../../../planner/outside.ts";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import { isHostAllowed } from "../../../sandbox-profiles/hosts.ts";
import { credential } from "../questions.ts";
import { parseRemoteUrl } from "../remote-url.ts";

/** The user's own helper runs here, outside every sandbox, where its keychain is. No repository's config is read. */
export const fillCredential = defineAnswer(credential, async ({ url }, { site, plan, keepSecret }) => {
  const remote = parseRemoteUrl(url);
  const allowed = remote?.port && (plan.network === "open" || isHostAllowed(plan.hosts, remote.host, remote.port));
  if (!allowed) return {};
  const env = { GIT_TERMINAL_PROMPT: "0", GCM_INTERACTIVE: "never", GIT_ASKPASS: "", SSH_ASKPASS: "" };
  const filled =
    (await askProgram(site, ["git", "credential", "fill"], { input: `url=${url}\n\n`, env, timeoutMs: 30_000 })) ?? "";
  const [username, password] = ["username", "password"].map(
    (key) => new RegExp(`^${key}=(.*)$`, "m").exec(filled)?.[1],
  );
  if (password) keepSecret(password);
  return { username, password };
});
