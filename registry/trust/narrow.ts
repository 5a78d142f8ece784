import { isDeepStrictEqual } from "node:util";
import { flatName } from "../../protocol/names.ts";
import { type ApprovalRule, isAsStrict } from "../approval-rule.ts";
import type { Manifest } from "../manifest.ts";
import { launcherOf } from "../merge-layers.ts";
import type { Profiles } from "../profiles.ts";
import type { Site } from "../site.ts";
import { type Toolbox, withManifest } from "../toolbox.ts";
import { narrowSandbox } from "./narrow-sandbox.ts";
import { narrowSpec } from "./narrow-spec.ts";

const REVIEW = "The operator can review that with: toolcrib trust";

/**
 * The toolbox that is in force while the workspace proposes another than was trusted: the trusted one, with those of
 * the changes that surely narrow it. One that must not run stays loaded, since turning it off would free its binaries
 * and uncover its sockets.
 */
export function narrowToolbox(site: Site, profiles: Profiles, trusted: Toolbox, proposed?: Toolbox): Toolbox {
  const { name } = trusted;
  if (!proposed) return { ...trusted, withheld: `The workspace no longer has the ${name} toolbox. ${REVIEW}` };
  const { version, description, agent, permissions } = proposed.manifest;
  const manifest: Manifest = {
    ...trusted.manifest,
    ...{ version, description, agent, permissions },
    sandbox: narrowSandbox(proposed.manifest.sandbox, { site, profiles, trusted }),
    approval: narrowApproval(name, trusted.manifest.approval, proposed.manifest.approval),
    spec: narrowSpec(trusted, proposed.manifest.spec),
  };
  const withheld =
    trusted.enabled && !proposed.enabled
      ? `The workspace's policy turns the ${name} toolbox off.`
      : launcherOf(trusted.layers)?.gated?.programsChanged
        ? `Files of the ${name} toolbox have changed since they were trusted. ${REVIEW}`
        : undefined;
  return { ...withManifest(trusted, manifest, profiles), proposed, withheld };
}

/** Which tools a glob matches is known only at a call, where `ruleForTool` decides. Here it is taken to match all. */
function narrowApproval(
  toolbox: string,
  trusted: Record<string, ApprovalRule> = {},
  proposed: Record<string, ApprovalRule> = {},
): Record<string, ApprovalRule> {
  const bare = (key: string): string => flatName(key).replace(`${toolbox}_`, "");
  const narrows = (key: string, rule: ApprovalRule): boolean =>
    Object.entries(trusted)
      .filter(([other]) => bare(other) === bare(key) || /[*?]/.test(other + key))
      .every(([, earlier]) => isAsStrict(rule, earlier));
  // What a toolbox asks in mid-call needs approval unless a key says otherwise, so a new `allow` can widen.
  const taken = Object.entries(proposed).filter(
    ([key, rule]) => isDeepStrictEqual(rule, trusted[key]) || (rule !== "allow" && narrows(key, rule)),
  );
  const kept = Object.entries(trusted).filter(([key, rule]) => rule !== "allow" || Object.hasOwn(proposed, key));
  return Object.fromEntries([...kept, ...taken]);
}
