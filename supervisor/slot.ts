import { setTimeout as sleep } from "node:timers/promises";
import { type Change, comparePlans } from "../planner/compare.ts";
import type { Plan } from "../planner/plan.ts";
import { ToolcribError } from "../protocol/errors.ts";
import type { ToolResult } from "../protocol/wire.ts";
import type { Registry } from "../registry/registry.ts";
import { noteCreations } from "./creations.ts";
import type { Instance } from "./instance.ts";
import type { Remark, Run } from "./run.ts";

export interface SlotOptions {
  registry(): Registry;
  plan(registry: Registry): Promise<Plan>;
  create(plan: Plan, slot: Slot): Instance;
  onRestart(reason: string): void;
}

/** What the slot knows about one live process. */
interface Tenant {
  instance: Instance;
  /** The last plan that it was found to satisfy. */
  checked: Plan;
  /** Protected paths that it created itself. */
  tolerated: Set<string>;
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
  private readonly tenants = new Set<Tenant>();
  private readonly unsaid: Remark[] = [];
  private current?: Tenant;
  private planned?: { plan: Plan; registry: Registry };
  private starting?: Promise<Tenant>;
  private restartReason?: string;
  private failures = 0;
  private lastFailure = 0;
  private closed = false;

  constructor(options: SlotOptions) {
    this.options = options;
  }

  get lastPlan(): Plan | undefined {
    return this.planned?.plan;
  }

  async acquire(): Promise<Instance> {
    return (await this.tenant()).instance;
  }

  /** Hands a call to a process that runs under the current policy. */
  async dispatch(run: Run): Promise<ToolResult> {
    const tenant = await this.tenant();
    if (run.onRemark) for (const remark of this.unsaid.splice(0)) run.onRemark(remark);
    try {
      const result = await tenant.instance.attend(run);
      this.failures = 0;
      return result;
    } finally {
      if (tenant.instance.alive && !this.isFresh(tenant)) await this.reportCreations(tenant, run).catch(() => {});
    }
  }

  async plan(): Promise<Plan> {
    const registry = this.options.registry();
    if (this.planned?.registry === registry && !this.planned.plan.watch.changed()) return this.planned.plan;
    const plan = await this.options.plan(registry);
    this.planned = { plan, registry };
    this.hosts = plan.hosts;
    return plan;
  }

  /** Resolves once no process of this toolbox can do what its current policy forbids. */
  async enforce(): Promise<void> {
    await this.starting?.catch(() => {});
    if (this.tenants.size === 0) return;
    const plan = await this.plan();
    await Promise.all(
      [...this.tenants].map((tenant) => this.compare(tenant, plan) === "narrower" && this.retire(tenant, "narrower")),
    );
  }

  /** The plans of its live processes, which may be older than the current one. */
  livePlans(): Plan[] {
    return [...this.tenants].map(({ instance }) => instance.plan);
  }

  async close(reason: string): Promise<void> {
    this.closed = true;
    await Promise.all([...this.tenants].map(({ instance }) => instance.stop(reason)));
  }

  private async tenant(): Promise<Tenant> {
    // A start that is under way may predate a change, so its result is checked like any other.
    if (this.starting) await this.starting;
    if (!this.starting && this.current?.instance.alive && this.isFresh(this.current)) return this.current;
    this.starting ??= this.renew().finally(() => {
      this.starting = undefined;
    });
    return this.starting;
  }

  private isFresh({ checked }: Tenant): boolean {
    return (
      this.planned?.plan === checked && this.planned.registry === this.options.registry() && !checked.watch.changed()
    );
  }

  private async renew(): Promise<Tenant> {
    const dying = this.current?.instance;
    if (dying && !dying.alive) await dying.ended;
    const backoff = this.failures < 2 ? 0 : Math.min(MAX_BACKOFF_MS, 50 * 2 ** (this.failures - 1));
    const wait = this.lastFailure + backoff - Date.now();
    if (wait > 0) await sleep(wait);
    const plan = await this.plan();
    await Promise.all([...this.tenants].map((tenant) => this.reconcile(tenant, plan)));
    return this.current ?? this.start(plan);
  }

  private async reconcile(tenant: Tenant, plan: Plan): Promise<void> {
    const change = this.compare(tenant, plan);
    if (change === "same") tenant.checked = plan;
    else if (change === "narrower") await this.retire(tenant, change);
    else if (tenant === this.current) void this.retire(tenant, change);
  }

  private compare(tenant: Tenant, plan: Plan): Change {
    for (const remark of tenant.instance.calls.size > 0
      ? noteCreations(tenant.instance.plan, plan, tenant.tolerated)
      : []) {
      for (const call of tenant.instance.calls) call.onRemark?.(remark);
    }
    return comparePlans(tenant.instance.plan, plan, tenant.tolerated);
  }

  private async reportCreations(tenant: Tenant, run: Run): Promise<void> {
    for (const remark of noteCreations(tenant.instance.plan, await this.plan(), tenant.tolerated)) {
      for (const call of [run, ...tenant.instance.calls]) call.onRemark?.(remark);
    }
  }

  private retire(tenant: Tenant, change: Change): Promise<void> {
    if (tenant === this.current) {
      this.current = undefined;
      this.restartReason = POLICY_CHANGED;
    }
    return tenant.instance.stop(POLICY_CHANGED, change === "narrower" ? NARROWING_GRACE_MS : Number.POSITIVE_INFINITY);
  }

  private async start(plan: Plan): Promise<Tenant> {
    if (this.closed)
      throw new ToolcribError(
        "UNAVAILABLE",
        `The ${plan.toolbox.name} toolbox has been stopped. Start toolcrib again.`,
      );
    const tenant: Tenant = { instance: this.options.create(plan, this), checked: plan, tolerated: new Set() };
    this.tenants.add(tenant);
    tenant.instance.ended.then((how) => this.forget(tenant, how));
    const warnings = await tenant.instance.start();
    if (this.restartReason) {
      this.options.onRestart(this.restartReason);
      if (plan.network !== "deny" && !plan.guest) {
        warnings.push(
          `The ${plan.toolbox.name} sandbox was restarted, because ${this.restartReason}. Start any server again; files are kept.`,
        );
      }
    }
    this.unsaid.splice(
      0,
      this.unsaid.length,
      ...[...plan.warnings, ...warnings].map((message): Remark => ({ kind: "notice", message })),
    );
    this.restartReason = undefined;
    this.current = tenant;
    return tenant;
  }

  private forget(tenant: Tenant, how: string): void {
    this.tenants.delete(tenant);
    if (!tenant.instance.stopReason) {
      this.failures++;
      this.lastFailure = Date.now();
    }
    if (tenant !== this.current) return;
    this.current = undefined;
    this.restartReason = `it ${how}`;
  }
}
