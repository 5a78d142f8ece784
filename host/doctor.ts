import { join } from "node:path";
import { unmetRequirement } from "../planner/command.ts";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import type { Finding } from "../protocol/wire.ts";
import { entriesOf } from "../registry/links.ts";
import type { LiveRegistry } from "../registry/live-registry.ts";
import { findProgram } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { seccompFilter } from "../sandbox-profiles/seccomp.ts";
import { findBackend } from "../supervisor/backend.ts";
import { findScope } from "../supervisor/limits/scope.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import type { Catalog } from "./catalog.ts";
import { foreignOwner } from "./foreign-owner.ts";
import type { Questions } from "./questions.ts";
import { examineGrants } from "./risky-grants.ts";
import { needsToRun, voidApprovals } from "./void-rules/approval-keys.ts";
import { findVoidRules } from "./void-rules/void-rules.ts";

export interface Check extends Finding {
  /** `sandbox`, `manifests`, `workspace` or a toolbox's name. */
  name: string;
}

interface Patient {
  site: Site;
  registry: LiveRegistry;
  supervisor: Supervisor;
  catalog: Catalog;
  questions: Questions;
}

const DIAGNOSE_MS = 20_000;

/** Starts each toolbox in its real sandbox, and asks it to check what it depends on. */
export async function examine(patient: Patient): Promise<Check[]> {
  const { toolboxes } = patient.registry.current;
  const warnings = findVoidRules(patient.site, patient.registry.current);
  const manifests: Check[] = [
    { name: "manifests", status: "ok", message: `${toolboxes.size} toolboxes, no conflicts` },
    ...warnings.map((message): Check => ({ name: "manifests", status: "warning", message })),
  ];
  const grants = examineGrants(patient.site, patient.registry.current).map((found) => ({ name: "grants", ...found }));
  const first = [...manifests, ...grants, ...examineOwner(patient.site)];
  const checks: Check[] = [];
  for (const toolbox of toolboxes.values()) {
    const { name } = toolbox;
    try {
      checks.push(...(await examineToolbox(patient, toolbox)).map((finding) => ({ name, ...finding })));
    } catch (error) {
      const { cause, fix } = ToolcribError.from(error).details.noSandbox ?? {};
      if (cause) return [...first, { name: "sandbox", status: "failed", message: cause, fix }];
      checks.push({ name, status: "failed", message: messageOf(error) });
    }
  }
  const started = checks.some(({ status }) => status === "ok");
  const scoped = (await findScope(patient.site)) ? ", in a systemd scope" : "";
  const sandbox: Check = started
    ? { name: "sandbox", status: "ok", message: `started with ${findBackend(patient.site)}${scoped}` }
    : {
        name: "sandbox",
        status: "failed",
        message: "no toolbox started, so it could not be tried",
        fix: "Fix or enable a toolbox.",
      };
  return [...first, sandbox, ...examineFilter(patient.site), ...examineMending(patient.site), ...checks];
}

function examineOwner({ platform, workspace }: Site): Check[] {
  const entries = entriesOf(workspace).map((name) => join(workspace, name));
  const foreign = platform === "linux" && foreignOwner([workspace, ...entries]);
  return foreign ? [{ name: "workspace", status: "warning", message: foreign.cause, fix: foreign.fix }] : [];
}

function examineFilter({ platform }: Site): Check[] {
  if (platform !== "linux" || seccompFilter(process.arch)) return [];
  const message = `there is no seccomp filter for ${process.arch}, so a sandbox can make every system call`;
  return [{ name: "sandbox", status: "warning", message, fix: "Use an x64 or arm64 build of Node." }];
}

function examineMending(site: Site): Check[] {
  const missing = site.platform === "linux" ? ["nsenter", "mount"].filter((name) => !findProgram(site, name)) : [];
  if (missing.length === 0) return [];
  const message = `there is no ${missing.join(" or ")} on PATH, so a sandbox and its servers are stopped whenever a protected path is saved or created`;
  return [
    { name: "sandbox", status: "warning", message, fix: "Install util-linux (on Debian and Ubuntu, also mount)." },
  ];
}

async function examineToolbox(patient: Patient, toolbox: Toolbox): Promise<Finding[]> {
  const unmet = unmetRequirement(toolbox, patient.site);
  if (unmet) return [{ status: "warning", message: "its tools are not listed", fix: unmet }];
  const slot = patient.supervisor.slot(toolbox.name);
  const { connection, plan } = await slot.acquire();
  const entries = await patient.catalog.entries(toolbox);
  const unconfirmed = needsToRun(toolbox) ? voidApprovals(toolbox, patient.registry.current, entries) : [];
  const signal = AbortSignal.timeout(DIAGNOSE_MS);
  const answer = patient.questions(toolbox.name, { signal });
  const own = connection.hooks?.includes("diagnose")
    ? ((await slot.dispatch({ hook: "diagnose", arguments: {}, signal, answer })).data.findings as Finding[])
    : [];
  return [
    { status: "ok", message: `running, with ${entries.length} ${entries.length === 1 ? "tool" : "tools"}` },
    ...own,
    ...plan.warnings.map((message): Finding => ({ status: "warning", message })),
    ...unconfirmed.map((message): Finding => ({ status: "warning", message })),
  ];
}
