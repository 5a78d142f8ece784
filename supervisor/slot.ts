import { setTimeout as sleep } from "node:timers/promises";
import { type Change, comparePlans } from "../planner/compare.ts";
import type { Plan } from "../planner/plan.ts";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import type { ToolResult } from "../protocol/wire.ts";
import type { Registry } from "../registry/registry.ts";
import { Patrol } from "./guarding/patrol.ts";
import type { Sentry } from "./guarding/sentry.ts";
import { Ward } from "./guarding/ward.ts";
import { listEnded } from "./guarding/wording.ts";
import type { Instance } from "./instance.ts";
import type { Remark, Run } from "./run.ts";

export interface SlotOptions {
  sentry: Sentry;
  registry(): Registry;
  plan(registry: Registry): Promise<Plan>;
  create(plan: Plan, slot: Slot): Instance;
  onRestart(reason: string): void;
  onUse(): void;
}

/** What the slot knows about one process that has started. */
interface Tenant {
  instance: Instance;
  ward: Ward;
  /** The last plan that it was found to satisfy. */
  checked: Plan;
  /** Until then, its end is no news. */
  isUsed?: boolean;
}

interface Restart {
  reason: string;
  /** What ended with the last sandbox. Unset when that has been said already. */
  ended?: string[];
}

/** How long calls in flight may go on in a sandbox whose policy has narrowed. */
const NARROWING_GRACE_MS = 2000;
const MAX_BACKOFF_MS = 5000;
const POLICY_CHANGED = "its policy or a protected path changed";

/** Keeps one toolbox running under its current policy: starts it on first use, and again after a crash or a change. */
export class Slot {
  /** What the proxy allows now, also for a sandbox that is being replaced. */
  hosts: readonly string[] = [];
  private readonly options: SlotOptions;
  private readonly patrol: Patrol;
  /** With the one that is starting. */
  private readonly instances = new Set<Instance>();
  private readonly tenants = new Map<Instance, Tenant>();
  private readonly unsaid: Remark[] = [];
  private current?: Tenant;
  private starting?: Promise<Tenant>;
  private restart?: Restart;
  private failures = 0;
  private lastFailure = 0;
  private closed = false;

  constructor(options: SlotOptions) {
    this.options = options;
    this.patrol = new Patrol({
      ...options,
      onPlan: ({ hosts }) => {
        this.hosts = hosts;
      },
    });
  }

  get lastPlan(): Plan | undefined {
    return this.patrol.lastPlan;
  }

  /** Whether a sandbox runs, or has ended and is still being looked after. */
  get isOccupied(): boolean {
    return this.patrol.wards.size > 0;
  }

  async acquire(): Promise<Instance> {
    return (await this.use()).instance;
  }

  /** Starts the sandbox before anything needs it, unless that would take a port or ask for a secret. */
  async startAhead(): Promise<Instance | undefined> {
    const { publishPorts, credentials } = await this.plan();
    return publishPorts.length + credentials.length === 0 ? (await this.tenant()).instance : undefined;
  }

  /** Makes the next use plan again. */
  distrustPlan(): void {
    this.patrol.distrust();
  }

  /** Hands a call to a process that runs under the current policy. */
  async dispatch(run: Run): Promise<ToolResult> {
    const { sentry } = this.options;
    const { instance, ward } = await this.use();
    if (run.onRemark) for (const remark of this.unsaid.splice(0)) run.onRemark(remark);
    sentry.brief(run);
    return ward.activity.during(run, async () => {
      try {
        const result = await instance.attend(run);
        this.failures = 0;
        return result;
      } finally {
        if (instance.plan.isKeeper) await this.afterKeeper(run);
      }
    });
  }

  async plan(): Promise<Plan> {
    await this.options.sentry.watcher.settle();
    return this.patrol.plan();
  }

  /** Resolves once no process of this toolbox can do what its current policy forbids. */
  async enforce(): Promise<void> {
    await this.starting?.catch(() => {});
    if (this.tenants.size === 0) return;
    await this.options.sentry.watcher.settle();
    const plan = await this.patrol.round(true);
    const narrowed = [...this.tenants.values()].filter(({ ward }) => comparePlans(ward.plan, plan) === "narrower");
    await Promise.all(narrowed.map((tenant) => this.retire(tenant, "narrower")));
  }

  /** What holds in each of its live processes, which may be older than the current plan. */
  livePlans(): Plan[] {
    return [...this.instances].map((instance) => this.tenants.get(instance)?.ward.plan ?? instance.plan);
  }

  async close(reason: string): Promise<void> {
    this.closed = true;
    await Promise.all([...this.instances].map((instance) => instance.stop(reason)));
    await this.patrol.finished();
    this.patrol.close();
  }

  private async use(): Promise<Tenant> {
    this.options.onUse();
    const tenant = await this.tenant();
    tenant.isUsed = true;
    return tenant;
  }

  private async tenant(): Promise<Tenant> {
    await this.options.sentry.settle(this.patrol);
    // A start that is under way may predate a change, so its result is checked like any other.
    if (this.starting) await this.starting;
    const { current } = this;
    if (!this.starting && current?.instance.alive && current.checked === this.patrol.freshPlan()) return current;
    this.starting ??= this.renew().finally(() => {
      this.starting = undefined;
    });
    return this.starting;
  }

  /** What the keeper wrote is guarded everywhere before its result is out. */
  private async afterKeeper(run: Run): Promise<void> {
    const { sentry } = this.options;
    try {
      sentry.endExpecting(run.signal);
    } catch (error) {
      sentry.log.warn({}, messageOf(error));
    }
    await sentry.settle(this.patrol);
  }

  private async renew(): Promise<Tenant> {
    const dying = this.current?.instance;
    if (dying && !dying.alive) await dying.ended;
    const backoff = this.failures < 2 ? 0 : Math.min(MAX_BACKOFF_MS, 50 * 2 ** (this.failures - 1));
    const wait = this.lastFailure + backoff - Date.now();
    if (wait > 0) await sleep(wait);
    const plan = await this.patrol.round(true);
    await Promise.all([...this.tenants.values()].map((tenant) => this.reconcile(tenant, plan)));
    if (this.current) return this.current;
    const tenant = await this.start(plan);
    // What appeared during the start is not the first call's doing.
    await this.options.sentry.watcher.settle();
    await this.patrol.catchUp();
    return this.current ?? (tenant.instance.stopReason ? this.start(await this.patrol.plan()) : tenant);
  }

  private async reconcile(tenant: Tenant, plan: Plan): Promise<void> {
    const change = comparePlans(tenant.ward.plan, plan);
    if (change === "same") tenant.checked = plan;
    else if (change === "narrower" || tenant === this.current) await this.retire(tenant, change);
  }

  /** It waits for the end only if the policy has narrowed. */
  private async retire(tenant: Tenant, change: Change): Promise<void> {
    const ended = await tenant.ward.occupants();
    this.vacate(tenant, { reason: POLICY_CHANGED, ended });
    if (change === "narrower") await tenant.instance.stop(POLICY_CHANGED, NARROWING_GRACE_MS);
    else void tenant.instance.stop(POLICY_CHANGED, Number.POSITIVE_INFINITY);
  }

  private vacate(tenant: Tenant | undefined, restart: Restart): void {
    if (!tenant || tenant !== this.current) return;
    this.current = undefined;
    if (tenant.isUsed) this.restart = restart;
  }

  private async start(plan: Plan): Promise<Tenant> {
    if (this.closed)
      throw new ToolcribError(
        "UNAVAILABLE",
        `The ${plan.toolbox.name} toolbox has been stopped. Start toolcrib again.`,
      );
    const instance = this.options.create(plan, this);
    this.instances.add(instance);
    instance.ended.then((how) => this.forget(instance, how));
    const warnings = await instance.start();
    await this.options.sentry.pins.admit(instance);
    if (this.restart) this.options.onRestart(this.restart.reason);
    const notices = [...plan.warnings, ...warnings, ...restartNotice(plan, this.restart)];
    this.unsaid.splice(0, this.unsaid.length, ...notices.map((message): Remark => ({ kind: "notice", message })));
    this.restart = undefined;
    this.current = { instance, ward: this.wardOf(instance), checked: plan };
    if (!this.instances.has(instance)) return this.current;
    this.tenants.set(instance, this.current);
    this.patrol.admit(this.current.ward);
    return this.current;
  }

  private wardOf(instance: Instance): Ward {
    const { sentry } = this.options;
    return new Ward({
      sentry,
      instance,
      settle: async (now) => {
        await sentry.watcher.settle();
        await this.patrol.catchUp(now);
        await this.patrol.finished();
      },
      onEvict: (reason) => this.vacate(this.tenants.get(instance), { reason }),
    });
  }

  private forget(instance: Instance, how: string): void {
    const tenant = this.tenants.get(instance);
    this.instances.delete(instance);
    this.tenants.delete(instance);
    if (!instance.stopReason) {
      this.failures++;
      this.lastFailure = Date.now();
    }
    this.vacate(tenant, { reason: `it ${how}`, ended: [] });
    if (tenant) this.patrol.dismiss(tenant.ward).catch((error) => this.options.sentry.log.warn({}, messageOf(error)));
  }
}

function restartNotice({ toolbox, network, guest }: Plan, restart: Restart | undefined): string[] {
  if (!restart?.ended || guest || (network === "deny" && restart.ended.length === 0)) return [];
  const ended = restart.ended.length > 0 ? ` That ended ${listEnded(restart.ended)}.` : "";
  return [
    `The ${toolbox.name} sandbox was restarted, because ${restart.reason}.${ended} Start any server again; files are kept.`,
  ];
}
