import type { Session } from "../engine/session.ts";
import { factsOf } from "../spec.ts";
import type { View } from "./labels.ts";

/** What a container writes in the workspace must be the user's own. Only the machine's root may write as someone else. */
export function userFor({ rootless, context }: Session, views: View[], wanted?: string): string | undefined {
  if (!views.some(({ writes }) => writes)) return wanted;
  const { user } = factsOf(context);
  if (wanted && !rootless && user.startsWith("0:")) return wanted;
  const own = rootless ? "0:0" : user;
  if (wanted && wanted !== own && !own.startsWith(`${wanted}:`)) {
    context.notice(`The container can write the workspace, so it runs as you (${own}) and not as ${wanted}.`);
  }
  return own;
}
