import type { Project, Proposal } from "../../../planner/project.ts";
import { findProgram } from "../../../registry/programs.ts";
import { Watch } from "../../../registry/watch.ts";
import { PUBLIC_HOST } from "../hosts.ts";
import { findAccount } from "./account.ts";

export async function proposeGh({ site, keepers }: Project): Promise<Proposal[]> {
  const { host, remotes } = await findAccount({ site, keepers, watch: new Watch() });
  const [repository] = Object.values(remotes);
  if (!repository) return [];
  const missing = findProgram(site, "gh") ? "" : " It needs gh, which is not installed here.";
  const reason = `A remote is ${host}/${repository}, so the agent can use gh there without holding your token.${missing}`;
  // Only this user's login says that another host is a GitHub host.
  return [{ toolbox: "gh", key: "enabled", value: true, reason, personal: host !== PUBLIC_HOST }];
}
