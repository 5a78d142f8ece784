import type { Host } from "../../host/host.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import { isInForce, revokeGrant } from "../../registry/grants/change.ts";
import { identify, isListKey } from "../../registry/grants/grant.ts";
import { type ListedGrant, listGrants } from "../../registry/grants/list.ts";
import { argumentsOf, wordsOf } from "../../registry/grants/words.ts";
import { shellWord } from "../../text/shell-word.ts";
import { PERSON } from "./review.ts";

export interface ShownGrant extends ListedGrant {
  id: string;
  words: string;
  /** Unset where only an edit of its file takes it back. */
  revoke?: string;
}

export function describeGrants(host: Host): ShownGrant[] {
  const { site } = host;
  return listGrants(site, host.refresh(), { all: false }).map((grant) => {
    const { toolbox, key, scope, file } = grant;
    const words = argumentsOf(isListKey(key) ? grant : { key });
    const place = scope === "here" ? ["--here", "--workspace", site.workspace] : [];
    const folders = site.toolboxFolders.flatMap((folder) => ["--toolboxes", folder]);
    const command = words && scope !== "team" && ["toolcrib", "revoke", toolbox, ...words, ...place, ...folders];
    const revoke = command ? command.map(shellWord).join(" ") : undefined;
    return { ...grant, id: `${identify(grant)} ${file}`, words: wordsOf(grant), revoke };
  });
}

export function revokeShown(host: Host, id: string): string {
  const { site, audit } = host;
  const grant = describeGrants(host).find((shown) => shown.id === id && shown.revoke);
  if (!grant) throw new ToolcribError("NOT_FOUND", "There is no such grant to revoke. Load the page again.");
  const { toolbox, key, value, scope, words } = grant;
  if (!revokeGrant(site, { toolbox, key, value }, { here: scope === "here" }).changed)
    throw new ToolcribError("INVALID_ARGUMENT", `It could not be revoked from here. Remove it from ${grant.file}.`);
  const message = `Revoked ${words} from ${toolbox} (${scope}).`;
  audit.write({ event: "grant", caller: PERSON, toolbox, outcome: "revoked", message });
  return isInForce(host.refresh(), grant) ? `${message} A profile or another grant still gives it.` : message;
}
