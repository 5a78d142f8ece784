import type { Socket } from "node:net";
import type { Outside, StandIn } from "../planner/outside.ts";
import type { Planning } from "../planner/planning.ts";
import { readOptions } from "../planner/read-options.ts";
import type { Shell } from "../planner/shell.ts";
import { messageOf } from "../protocol/errors.ts";
import type { ToolResult, ToolSpec } from "../protocol/wire.ts";
import { LiveRegistry } from "../registry/live-registry.ts";
import type { Registry } from "../registry/registry.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { CommandDoor } from "../supervisor/command-door.ts";
import type { StartLimits } from "../supervisor/instance.ts";
import type { Remark } from "../supervisor/run.ts";
import { Supervisor } from "../supervisor/supervisor.ts";
import { within } from "../system/deferred.ts";
import { createLog, type Log } from "../system/log.ts";
import { AuditTrail } from "./audit/trail.ts";
import { Catalog } from "./catalog.ts";
import { RunningScripts } from "./commands/running-scripts.ts";
import { type Explanation, explainScripts } from "./explain.ts";
import { JobTable } from "./jobs/job-table.ts";
import { PausedCalls } from "./jobs/paused-calls.ts";
import { keepServices } from "./jobs/services.ts";
import { handleCall } from "./pipeline.ts";
import { answerQuestions, type Questions } from "./questions.ts";
import type { CallRequest } from "./request.ts";
import { dropGranted } from "./requests/access.ts";
import { BlockedHosts } from "./requests/blocked-hosts.ts";
import { recordFindings } from "./requests/findings.ts";
import { startTelemetry } from "./telemetry/telemetry.ts";
import type { Telemetry } from "./telemetry/trace.ts";
import { Undo } from "./undo/undo.ts";
import { findVoidRules } from "./void-rules/void-rules.ts";

export interface HostOptions {
  site: Site;
  /** The parts of the built-in toolboxes that run in the host. */
  outsides: Outside[];
  log?: Log;
  readOnly?: boolean;
  /** Lists only the shell's tools and the job tools. The others are still there, as commands and by name. */
  lean?: boolean;
  /** The gateway for a connection from one of the shell's scripts. */
  serveCommand?(host: Host, socket: Socket, secret: string): void;
  limits?: StartLimits;
}

const START_LIMITS: StartLimits = { handshakeMs: 30_000, dialMs: 10_000 };
const RELOAD_POLL_MS = 1000;

/** What every gateway serves. Creating one loads the manifests and starts nothing. */
export class Host {
  readonly site: Site;
  readonly readOnly: boolean;
  readonly log: Log;
  readonly registry: LiveRegistry;
  readonly supervisor: Supervisor;
  readonly catalog: Catalog;
  readonly questions: Questions;
  readonly undo: Undo;
  readonly jobs = new JobTable();
  readonly paused = new PausedCalls();
  readonly scripts: RunningScripts;
  readonly shell?: Shell;
  readonly standIns: StandIn[];
  readonly lean: boolean;
  readonly audit: AuditTrail;
  readonly telemetry?: Telemetry;
  /** Values that must never reach the audit trail. */
  readonly secrets: Set<string>;
  private readonly outsides: Outside[];
  private readonly listeners = new Set<() => void>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private readonly poll: NodeJS.Timeout;
  private closing?: Promise<void>;

  constructor({
    site,
    outsides,
    log = createLog("silent"),
    readOnly = false,
    limits = START_LIMITS,
    lean = false,
    serveCommand,
  }: HostOptions) {
    this.lean = lean;
    this.shell = outsides.find(({ shell }) => shell)?.shell;
    this.standIns = outsides.flatMap(({ standIn }) => standIn ?? []);
    const door = new CommandDoor(site, this.standIns, (socket, secret) =>
      serveCommand ? serveCommand(this, socket, secret) : socket.destroy(),
    );
    this.site = site;
    this.outsides = outsides;
    this.log = log;
    this.readOnly = readOnly;
    const registry = new LiveRegistry(site, readOptions(outsides));
    this.registry = registry;
    this.secrets = new Set(site.env.TOOLCRIB_TOKEN ? [site.env.TOOLCRIB_TOKEN] : []);
    this.audit = new AuditTrail(site, () => [...this.secrets]);
    const blockedHosts = new BlockedHosts(this);
    const supervisor = new Supervisor({
      ...{ site, outsides, readOnly, limits, log, door },
      registry: () => registry.current,
      findings: recordFindings({ site, audit: this.audit, log }),
      onRestart: (toolbox, reason) => this.recordRestart(toolbox, reason),
      onDenied: (toolbox, remark) => this.recordDenial(toolbox, remark),
      onBlocked: async (toolbox, blocked) => {
        const remark = await blockedHosts.judge(toolbox, blocked);
        return remark && this.recordDenial(toolbox, remark);
      },
    });
    this.supervisor = supervisor;
    this.undo = new Undo({ site, registry, supervisor, outsides, readOnly, log });
    this.catalog = new Catalog({ site, readOnly, log, registry, supervisor });
    this.scripts = new RunningScripts({ workspace: site.workspace, catalog: this.catalog, door, shell: this.shell });
    this.questions = answerQuestions({
      site,
      registry,
      supervisor,
      outsides,
      keepSecret: (value) => this.secrets.add(value),
      keepServices: (services, signal) => keepServices(this, services, signal),
    });
    this.telemetry = startTelemetry(site.env, log);
    this.adopt(registry.current);
    // Calls check for themselves. This is for a client that waits to hear of new tools, and for idle sandboxes.
    this.poll = setInterval(() => this.refresh(), RELOAD_POLL_MS).unref();
  }

  tools(): Promise<ToolSpec[]> {
    this.refresh();
    return this.catalog.list(({ name }) => !this.lean || name === SHELL);
  }

  /** Rejects with a ToolcribError. */
  call(request: CallRequest): Promise<ToolResult> {
    this.refresh();
    const result = handleCall(this, request);
    const settled: Promise<unknown> = result.catch(() => {}).then(() => this.inFlight.delete(settled));
    this.inFlight.add(settled);
    return result;
  }

  explain(scripts: string[]): Promise<Explanation[]> {
    this.refresh();
    return explainScripts(this, this.questions, scripts);
  }

  /** What a plan would be made from now. */
  planning(): Planning {
    return { site: this.site, registry: this.refresh(), outsides: this.outsides, readOnly: this.readOnly };
  }

  /** Returns a function that removes the listener. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Picks up changed manifests. */
  refresh(): Registry {
    const { registry, supervisor, log } = this;
    if (this.closing || !registry.refresh()) return registry.current;
    if (registry.problem) log.error({}, registry.problem);
    else this.adopt(registry.current);
    dropGranted(this.site, registry.current);
    // A grant can end while a manifest is invalid.
    supervisor.enforce().catch((error) => log.warn({}, messageOf(error)));
    for (const listener of this.listeners) listener();
    return registry.current;
  }

  /** Ends every job and every toolbox, and removes every socket. */
  close(): Promise<void> {
    this.closing ??= (async () => {
      const { jobs, supervisor, audit } = this;
      clearInterval(this.poll);
      const cancelled = jobs.cancelAll("toolcrib is shutting down.");
      await supervisor.close();
      await within(Promise.all([cancelled, ...this.inFlight]), 1000);
      await this.undo.close();
      audit.close();
      await this.telemetry?.close();
    })();
    return this.closing;
  }

  private recordRestart(toolbox: string, reason: string): void {
    this.audit.write({ event: "restart", toolbox, outcome: "restarted", message: reason });
    this.log.info({ toolbox }, `restarted, because ${reason}`);
  }

  private recordDenial(toolbox: Toolbox, remark: Remark): Remark {
    const { message } = remark;
    this.audit.write({ event: "blocked_host", toolbox: toolbox.name, outcome: "DENIED", message, denials: [remark] });
    return remark;
  }

  private adopt(registry: Registry): void {
    const { site, secrets, log } = this;
    for (const warning of findVoidRules(site, registry)) log.warn({}, warning);
    for (const { grants } of registry.toolboxes.values())
      for (const name of [...grants.env, ...grants.credentials.map(({ env }) => env)])
        secrets.add(site.env[name] ?? "");
  }
}
