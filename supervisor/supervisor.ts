import { mkdirSync } from "node:fs";
import { unmetRequirement } from "../planner/command.ts";
import { makeCompanionPlan, partsOf } from "../planner/companion.ts";
import { makePlan } from "../planner/make-plan.ts";
import type { Outside, ShellLink } from "../planner/outside.ts";
import type { Plan } from "../planner/plan.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { noteHostUse } from "../registry/grants/times.ts";
import { followLinks, peek } from "../registry/links.ts";
import type { Registry } from "../registry/registry.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import type { Log } from "../system/log.ts";
import { findBackend } from "./backend.ts";
import type { CommandDoor } from "./command-door.ts";
import { makeFolders } from "./folders.ts";
import type { Findings } from "./guarding/findings.ts";
import { Sentry } from "./guarding/sentry.ts";
import { Instance, type StartLimits } from "./instance.ts";
import { ShellLoopback } from "./network/shell-loopback.ts";
import type { Remark } from "./run.ts";
import { RuntimeFolder } from "./runtime-folder.ts";
import { Slot } from "./slot.ts";

export interface SupervisorOptions {
  site: Site;
  registry(): Registry;
  readOnly: boolean;
  limits: StartLimits;
  log: Log;
  outsides: Outside[];
  findings: Findings;
  /** For the shell's sandbox alone. */
  door?: CommandDoor;
  onRestart(toolbox: string, reason: string): void;
  /** The proxy did not carry a request to a host that has a credential. */
  onDenied(toolbox: Toolbox, remark: Remark): void;
  /** The proxy blocks a connection. Returns what the calls in flight are told, or nothing once it has been granted. */
  onBlocked(toolbox: Toolbox, blocked: Blocked): Promise<Remark | undefined>;
}

export interface Blocked {
  target: string;
  reason: string;
  /** The entry of `allow_hosts` that would let it through. */
  host: string;
  /** Of the calls in flight in its sandbox. */
  signals: AbortSignal[];
}

/** Every toolbox process of one server. */
export class Supervisor {
  readonly sentry: Sentry;
  private readonly loopback: ShellLoopback;
  private readonly options: SupervisorOptions;
  private readonly slots = new Map<string, Slot>();
  private runtime?: RuntimeFolder;
  private serial = 0;
  private closed = false;
  private isUsed = false;

  constructor(options: SupervisorOptions) {
    this.options = options;
    this.sentry = new Sentry(options);
    this.loopback = new ShellLoopback(options.site, () => this.slot(SHELL).acquire());
  }

  slot(name: string): Slot {
    const { registry, onRestart } = this.options;
    let slot = this.slots.get(name);
    if (slot) return slot;
    slot = new Slot({
      sentry: this.sentry,
      registry,
      plan: (current) => this.plan(name, current),
      create: (plan, owner) => this.create(plan, owner, name === SHELL ? this.options.door : undefined),
      onRestart: (reason) => onRestart(name, reason),
      onUse: () => this.noteUse(),
    });
    this.slots.set(name, slot);
    return slot;
  }

  /** Stops every sandbox that can do more than the current policy allows, and the toolboxes that are gone. */
  async enforce(): Promise<void> {
    const work = [...this.slots].map(([name, slot]) => {
      const { toolboxes } = this.options.registry();
      if (partsOf(name).every((part = "") => toolboxes.has(part) && !toolboxes.get(part)?.withheld))
        return slot.enforce();
      this.slots.delete(name);
      return slot.close("it was turned off");
    });
    await Promise.all(work);
  }

  /** Whether a live sandbox can write a path. A keeper is left out, since it holds itself to the guards. */
  canWrite(path: string): boolean {
    const plans = [...this.slots.values()].flatMap((slot) => slot.livePlans());
    return plans.some(({ isKeeper, rules }) => !isKeeper && accessAt(rules, path) === "write");
  }

  /** A way for a toolbox to listen and to connect on the shell's localhost. */
  async linkToShell(toolbox: string): Promise<ShellLink> {
    return this.loopback.linkFor(await this.slot(toolbox).acquire());
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.slots.values()].map((slot) => slot.close("toolcrib is shutting down")));
    this.sentry.watcher.close();
    this.sentry.pins.close();
    await this.runtime?.remove();
  }

  /** What is noted once about a workspace has to be as the first call meets it, however early a plan was made. */
  private noteUse(): void {
    if (this.isUsed) return;
    const { site, outsides } = this.options;
    for (const { prepare } of outsides) prepare?.(site);
    this.isUsed = true;
    if (outsides.filter(({ lookAgain }) => lookAgain?.(site)).length === 0) return;
    for (const slot of this.slots.values()) slot.distrustPlan();
  }

  private async plan(name: string, registry: Registry): Promise<Plan> {
    const { site, readOnly, outsides } = this.options;
    const unavailable = (message: string): ToolcribError => new ToolcribError("UNAVAILABLE", message);
    // A sandbox that has just been stopped gets a last look at what it made.
    if (this.closed && !this.slots.get(name)?.isOccupied)
      throw unavailable("toolcrib is shutting down. Start it again.");
    const enabled = (part: string): Toolbox => {
      const found = registry.toolboxes.get(part);
      if (found) return found;
      throw unavailable(`The ${part} toolbox is turned off. Ask the operator to enable it.`);
    };
    const [policy, guest] = partsOf(name);
    const toolbox = enabled(policy);
    if (!peek(site.workspace)?.isDirectory()) {
      throw unavailable(
        `The workspace ${site.workspace} no longer exists. Restore it, or restart toolcrib with another --workspace.`,
      );
    }
    findBackend(site);
    const unmet = unmetRequirement(toolbox, site);
    if (unmet) throw unavailable(unmet);
    // These come first, so that the plan sees the folders that it has to hide.
    if (this.isUsed) for (const { prepare } of outsides) prepare?.(site);
    this.runtime ??= new RuntimeFolder(site);
    const planning = { site, registry, outsides, readOnly, settled: this.sentry.settledFolders() };
    const make = (): Promise<Plan> =>
      guest ? makeCompanionPlan(toolbox, enabled(guest), planning) : makePlan(toolbox, planning);
    const plan = await make();
    // An absent folder cannot be protected, and a sandbox that could create this one could write its own policy.
    if (peek(site.configFolder) || accessAt(plan.rules, followLinks(site.configFolder).real) !== "write") return plan;
    mkdirSync(site.configFolder, { recursive: true });
    // No event has told of the new folder yet.
    planning.settled = [];
    return make();
  }

  private create(plan: Plan, slot: Slot, door?: CommandDoor): Instance {
    const { site, limits, log, onBlocked } = this.options;
    const instance: Instance = new Instance(plan, {
      site,
      limits,
      log,
      door,
      loopback: door && this.loopback,
      watcher: this.sentry.watcher,
      folders: makeFolders(this.runtime?.path ?? "", plan, ++this.serial),
      proxy: {
        hosts: () => slot.hosts,
        onAllowed: (host, port) => noteHostUse(site, (slot.lastPlan ?? plan).toolbox, host, port),
        credentials: () => slot.lastPlan?.credentials ?? [],
        onDenied: (target, message) => {
          const remark: Remark = { kind: "credential", target, message };
          this.options.onDenied(plan.toolbox, remark);
          for (const call of instance.calls) call.onRemark?.(remark);
        },
        async onBlocked(target, reason, host) {
          const signals = [...instance.calls].map(({ signal }) => signal);
          const remark = await onBlocked(plan.toolbox, { target, reason, host, signals });
          // The new plan brings the new hosts.
          if (!remark) return void (await slot.plan());
          for (const call of instance.calls) call.onRemark?.(remark);
          return `toolcrib: ${remark.message}`;
        },
      },
    });
    return instance;
  }
}
