import type { PolicyReport } from "../planner/report.ts";
import { describePermissions } from "../registry/permissions.ts";
import { harmless, paint, table } from "./terminal.ts";

const MAX_LISTED = 8;

export function formatPolicy(policy: PolicyReport, { whole = false } = {}): string {
  const lines = (items: string[]): string => {
    const more = !whole && items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more (see --json)`] : [];
    return [...(more.length > 0 ? items.slice(0, MAX_LISTED) : items), ...more].join("\n");
  };
  const rows: [string, string][] = [
    ["from", lines(policy.manifests)],
    ["owns", policy.canonical_for.join(", ")],
    ["writes", lines(policy.write_paths) || "only its private HOME and /tmp"],
    ["reads", lines(policy.read_paths)],
    ["protected", lines(policy.protect_paths)],
    ["hidden", lines(policy.hide_paths)],
    ["quarantines", lines(policy.quarantine_paths)],
    ["checkouts", lines(policy.checkout_folders)],
    ["network", policy.network],
    ["hosts", policy.allow_hosts.join(", ")],
    ["other hosts", policy.unknown_hosts === "ask" ? "ask" : ""],
    ["publishes", policy.publish_ports.join(", ")],
    ["host ports", policy.host_ports.join(", ")],
    ["sockets", lines(policy.unix_sockets)],
    ["devices", lines(policy.devices)],
    ["variables", policy.env.join(", ")],
    ["credentials", lines(policy.credentials)],
    ["limits", pairs(policy.limits)],
    ["profiles", policy.profiles.join(", ")],
    ["approval", pairs(policy.approval)],
    ["permissions", describePermissions(policy.permissions).join("\n")],
    ["unavailable", policy.unavailable ?? ""],
    ["warning", policy.warnings.join("\n")],
  ];
  const shown = rows.filter(([, value]) => value).map(([label, value]) => [paint("dim", label), harmless(value)]);
  return `${paint("bold", policy.name)} ${harmless(policy.version ?? "")}\n${table(shown, "  ")}`;
}

export function pairs(map: object = {}): string {
  return Object.entries(map)
    .map(([key, value]) => `${key}: ${value}`)
    .join(", ");
}
