import type { PolicyReport } from "../../../planner/report.ts";
import type { Overview } from "../routes.ts";
import { element, styled, table } from "./dom.ts";

const NETWORK = { deny: [], loopback: ["loopback"], open: ["the whole network"] };

export function toolboxesView({ toolboxes, disabled, workspace }: Overview): HTMLElement {
  const off = disabled.length > 0 ? ` Turned off: ${disabled.join(", ")}.` : "";
  return element(
    "div",
    {},
    styled("p", "quiet", `Every sandbox also reads the system, and has a private HOME and /tmp.${off}`),
    styled("div", "cards", ...toolboxes.map((policy) => card(policy, workspace))),
  );
}

function card(policy: PolicyReport, workspace: string): HTMLElement {
  const short = (paths: string[]): string[] =>
    paths.map((path) => (`${path}/`.startsWith(`${workspace}/`) ? `<workspace>${path.slice(workspace.length)}` : path));
  const ports = policy.host_ports.map((port) => `port ${port} of this machine`);
  const facts: [string, string[], string?][] = [
    ["Owns", policy.canonical_for, "no binary"],
    ["Writes", short(policy.write_paths), "nothing shared"],
    ["Reads", short(policy.read_paths)],
    ["Protected", short(policy.protect_paths)],
    ["Hidden", short(policy.hide_paths)],
    ["Quarantines", short(policy.quarantine_paths)],
    ["Checkouts", short(policy.checkout_folders)],
    ["Reaches", [...NETWORK[policy.network], ...policy.allow_hosts, ...ports, ...policy.unix_sockets], "no network"],
    ["Asks about", policy.unknown_hosts === "ask" ? ["any other host"] : []],
    ["Publishes", policy.publish_ports.map(String)],
    ["Variables", policy.env],
    ["Credentials", policy.credentials],
    ["Limits", Object.entries(policy.limits ?? {}).map(([key, value]) => `${key}: ${value}`)],
    ["Approval", Object.entries(policy.approval).map(([tool, rule]) => `${tool}: ${rule}`)],
    ["Manifests", policy.manifests],
  ];
  const rows = facts
    .filter(([, items, none]) => items.length > 0 || none)
    .flatMap(([label, items, none]) => [
      element("dt", {}, label),
      element("dd", {}, items.length > 0 ? styled("code", "block", items.join("\n")) : styled("span", "quiet", none)),
    ]);
  const grants = table(
    ["Key", "Value", "Granted by"],
    policy.grants.map(({ key, value, source }) => [key, value, source]),
  );
  return styled(
    "section",
    "card",
    element("h2", {}, policy.name, styled("span", "quiet", ` ${policy.version ?? ""}`)),
    styled("p", "quiet", policy.description),
    ...[policy.unavailable ?? [], policy.warnings].flat().map((text) => styled("p", "problem", text)),
    element("dl", {}, ...rows),
    element("details", {}, element("summary", {}, "Where each grant comes from"), grants),
  );
}
