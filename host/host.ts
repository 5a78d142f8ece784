import { messageOf } from "../protocol/errors.ts";
import type { ToolResult, ToolSpec } from "../protocol/wire.ts";
import { LiveRegistry } from "../registry/live-registry.ts";
import type { Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { StartLimits } from "../supervisor/instance.ts";
import { Supervisor } from "../supervisor/supervisor.ts";
import { within } from "../system/deferred.ts";
import { createLog, type Log } from "../system/log.ts";
import { AuditTrail } from "./audit/trail.ts";
import { Catalog } from "./catalog.ts";
import { JobTable } from "./jobs/job-table.ts";
import { runCall } from "./pipeline.ts";
import type { CallRequest } from "./request.ts";
import { type Explanation, explainScripts } from "./routing.ts";
import { startTelemetry, type Telemetry } from "./telemetry/telemetry.ts";

export interface HostOptions {
  site: Site;
  log?: Log;
  readOnly?: boolean;
  limits?: StartLimits;
}

/** What the steps of the pipeline share. */
export interface HostParts {
  site: Site;
  readOnly: boolean;
  log: Log;
  registry: LiveRegistry;
  supervisor: Supervisor;
  catalog: Catalog;
  jobs: JobTable;
  audit: AuditTrail;
  telemetry?: Telemetry;
  /** Values that must never reach the audit trail. */
  secrets: Set<string>;
}

const START_LIMITS: StartLimits = { handshakeMs: 30_000, dialMs: 10_000 };
const RELOAD_POLL_MS = 1000;

/** What every gateway serves. Creating one loads the manifests and starts nothing. */
export class Host {
  readonly parts: HostParts;
  private readonly listeners = new Set<() => void>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private readonly poll: NodeJS.Timeout;
  private closing?: Promise<void>;

  constructor({ site, log = createLog("silent"), readOnly = false, limits = START_LIMITS }: HostOptions) {
    const registry = new LiveRegistry(site);
    const secrets = new Set(site.env.TOOLCRIB_TOKEN ? [site.env.TOOLCRIB_TOKEN] : []);
    const audit = new AuditTrail(site, () => [...secrets]);
    const supervisor = new Supervisor({ site, registry: () => registry.current, readOnly, limits, log, audit });
    const base = { site, readOnly, log, registry, supervisor };
    const telemetry = startTelemetry(site.env, log);
    this.parts = { ...base, audit, telemetry, secrets, catalog: new Catalog(base), jobs: new JobTable() };
    this.adopt(registry.current);
    // Calls check for themselves. This is for a client that waits to hear of new tools, and for idle sandboxes.
    this.poll = setInterval(() => this.refresh(), RELOAD_POLL_MS).unref();
  }

  tools(): Promise<ToolSpec[]> {
    this.refresh();
    return this.parts.catalog.list();
  }

  /** Rejects with a ToolcribError. */
  call(request: CallRequest): Promise<ToolResult> {
    this.refresh();
    const result = runCall(this.parts, request);
    const settled: Promise<unknown> = result.catch(() => {}).then(() => this.inFlight.delete(settled));
    this.inFlight.add(settled);
    return result;
  }

  explain(scripts: string[]): Promise<Explanation[]> {
    this.refresh();
    return explainScripts(this.parts, scripts);
  }

  /** Returns a function that removes the listener. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Picks up changed manifests. */
  refresh(): Registry {
    const { registry, supervisor, log } = this.parts;
    if (this.closing || !registry.refresh()) return registry.current;
    if (registry.problem) log.error({}, registry.problem);
    else {
      this.adopt(registry.current);
      supervisor.enforce().catch((error) => log.warn({}, messageOf(error)));
      for (const listener of this.listeners) listener();
    }
    return registry.current;
  }

  /** Ends every job and every toolbox, and removes every socket. */
  close(): Promise<void> {
    this.closing ??= (async () => {
      const { jobs, supervisor, audit } = this.parts;
      clearInterval(this.poll);
      const cancelled = jobs.cancelAll("toolcrib is shutting down.");
      await supervisor.close();
      await within(Promise.all([cancelled, ...this.inFlight]), 1000);
      audit.close();
      await this.parts.telemetry?.close();
    })();
    return this.closing;
  }

  private adopt({ toolboxes, warnings }: Registry): void {
    const { site, secrets, log } = this.parts;
    for (const warning of warnings) log.warn({}, warning);
    for (const name of [...toolboxes.values()].flatMap(({ grants }) => grants.env)) secrets.add(site.env[name] ?? "");
  }
}
