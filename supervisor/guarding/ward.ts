import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isMetadataEntry } from "../../planner/guards.ts";
import type { Plan } from "../../planner/plan.ts";
import { messageOf } from "../../protocol/errors.ts";
import { accessAt, allowsLess, type Rule } from "../../sandbox-profiles/policy.ts";
import type { Opening } from "../../workspace/arrivals.ts";
import { Traces } from "../../workspace/traces.ts";
import { readVouchers } from "../../workspace/vouchers.ts";
import type { Change } from "../../workspace/watcher.ts";
import type { Instance } from "../instance.ts";
import type { Run } from "../run.ts";
import { Activity } from "./activity.ts";
import { Containers } from "./containers.ts";
import { changedPaths, findGaps, fleetingPaths, type Standing, standingOf, withGuardsOf } from "./gaps.ts";
import { SEES_EVERY_HOLDER } from "./holders.ts";
import { Inspector } from "./inspector.ts";
import { canMend, mend } from "./mend.ts";
import { type Mount, mountsOf } from "./mount-table.ts";
import { canPause, Pause } from "./pause.ts";
import type { Sentry } from "./sentry.ts";
import { isUnfinished } from "./unfinished.ts";
import { usersTrees, waitForCheckout } from "./users-checkout.ts";
import { listEnded, listPaths } from "./wording.ts";

export interface WardOptions {
  sentry: Sentry;
  instance: Instance;
  /** Handles the events so far. `now`: no call is left that could be making a path. */
  settle(now: boolean): Promise<unknown>;
  /** The sandbox is about to be ended, and those concerned have been told. */
  onEvict(reason: string): void;
}

/** The guards of one running sandbox and its containers. */
export class Ward {
  /** What holds in the sandbox: the plan that it started with, and the guards put in since. */
  plan: Plan;
  /** The last plan whose guards it was brought up to. */
  adopted: Plan;
  readonly activity: Activity;
  private readonly options: WardOptions;
  private readonly inspector: Inspector;
  private readonly containers?: Containers;
  private readonly traces = new Traces();
  private pause?: Pause;
  private sinceMs = Date.now();
  private waitingSince?: number;
  private serial = 0;
  /** Its plan names guards that its own mounts lack. */
  private isOnTrust = false;

  constructor(options: WardOptions) {
    const { sentry, instance, settle } = options;
    this.options = options;
    this.plan = instance.plan;
    this.adopted = instance.plan;
    this.activity = new Activity(instance.entrance, async (isEmpty) => {
      await settle(!this.activity.hasCalls);
      this.inspector.catchUp(isEmpty && !this.containers);
    });
    this.inspector = new Inspector(sentry, this.name, this.runs);
    const list = sentry.containersOf(this.plan);
    this.containers =
      list &&
      new Containers(sentry, list, {
        onEnded: (what, paths) => this.ended(what, paths),
        onTouched: (path) => this.inspector.touched(path),
      });
  }

  get runs(): ReadonlySet<Run> {
    return this.activity.runs;
  }

  /** Whether anything in it may have written the workspace since its guards were last brought up to date. */
  get wasActive(): boolean {
    return !this.plan.isKeeper && (this.activity.busy || this.containers?.mayWrite === true);
  }

  get mayBeActive(): boolean {
    return this.activity.busy || this.containers !== undefined;
  }

  hear(path: string, kind: Change["kind"]): void {
    const { identities, guards } = this.plan;
    this.traces.note(path, kind, (changed) => identities.has(changed) && !guards.links.includes(changed));
  }

  /** What cannot wait for a new plan: pausing a sandbox that has lost a guard, and quarantine. */
  async hold(mustWait: boolean): Promise<void> {
    const standing = this.standing();
    if (this.activity.busy && (mustWait || standing.lapsed.length > 0)) this.stop();
    await this.containers?.refresh().catch((error: unknown) => this.abandon(messageOf(error), true));
    if (this.wasActive) {
      await this.letUserFinish(standing);
      this.inspector.quarantine(this.opening(this.standing()));
    }
    const { looping } = this.inspector;
    if (looping) await this.evict(`it kept creating ${looping}, which is quarantined`);
  }

  /** Brings the guards up to a plan, unless it is left for later, and reports what was made in the meantime. */
  async adopt(plan: Plan, now: boolean): Promise<void> {
    const { sentry, instance } = this.options;
    const standing = this.standing();
    const found = findGaps(standing.rules, plan);
    const gaps = instance.alive ? [...found.gaps, ...this.redactions(standing, plan)] : [];
    if (!now && this.mayWait(gaps, standing, plan)) return;
    const mustHold = (path: string): boolean => plan.guards.recorded.includes(path);
    const [holds] = await Promise.all([
      this.closeGaps(gaps, found.rules, plan),
      this.containers?.guard(gaps, found.rules, mustHold).catch((error) => this.abandon(messageOf(error), true)),
      this.containers?.insist(mustHold).catch((error) => this.abandon(messageOf(error), true)),
    ]);
    const fleeting: string[] = [];
    if (this.wasActive) {
      // A symlink takes no mount, but must hold still for the look too.
      const { canWrite } = this.opening(standing);
      if (changedPaths(this.plan, plan).some(canWrite)) this.stop();
      // All that it wrote before the guards were in is on disk by now.
      await this.letUserFinish(standing);
      await sentry.watcher.settle();
      // A process that was told to pause may still finish one rename.
      fleeting.push(...fleetingPaths(this.plan, plan, this.mounts()));
      this.inspector.quarantine(this.opening(standing));
      this.inspector.report(this.opening(standing), plan);
    } else this.inspector.catchUp(true);
    for (const path of [...standing.lapsed, ...gaps.map((gap) => gap.path)]) this.traces.forget(path);
    fleeting.push(...fleetingPaths(this.plan, plan, this.mounts()));
    this.plan = withGuardsOf(this.plan, holds ? found.rules : standing.rules, plan, fleeting);
    this.adopted = plan;
    this.sinceMs = Date.now();
    this.waitingSince = undefined;
  }

  resume(): void {
    this.pause?.resume();
    this.pause = undefined;
  }

  /** Its guards cannot be worked out, so nothing in it may go on. */
  async abandon(cause: string, always = false): Promise<void> {
    const isAtWork = this.activity.busy || this.containers?.all.some(({ running }) => running);
    if (always || isAtWork) await this.evict(`its guards cannot be kept (${cause})`);
  }

  /** What would end with the sandbox, for people. */
  async occupants(): Promise<string[]> {
    const commands = this.activity.commands();
    const containers = (await this.containers?.refresh().catch(() => this.containers?.all)) ?? [];
    return [...commands, ...containers.filter(({ running }) => running).map(({ name }) => `the container ${name}`)];
  }

  close(): void {
    this.activity.close();
    this.containers?.close();
    this.inspector.catchUp(true);
  }

  private get name(): string {
    return this.plan.toolbox.name;
  }

  private standing(): Standing {
    return standingOf(this.plan, this.mounts());
  }

  private mounts(): Mount[] {
    const { entrance } = this.options.instance;
    return entrance && !this.isOnTrust ? mountsOf(entrance.pid) : [];
  }

  private opening({ rules, lapsed }: Standing): Opening {
    const canWrite = (path: string): boolean =>
      accessAt(rules, path) === "write" || this.containers?.exposes(path) === true;
    return { before: this.plan, sinceMs: this.sinceMs, canWrite, lapsed, traces: this.traces };
  }

  /** The sandbox stands still meanwhile, because its guards have to wait too. */
  private letUserFinish(standing: Standing): Promise<void> {
    return waitForCheckout(usersTrees(this.options.sentry, this.opening(standing)), () => this.stop());
  }

  private stop(): Pause | undefined {
    const { entrance } = this.options.instance;
    if (entrance && canPause(entrance.pid)) this.pause ??= new Pause(entrance.pid);
    return this.pause;
  }

  /** The mounts that show a redacted text in place of a file that is new or was replaced. */
  private redactions({ lapsed }: Standing, { replaced }: Plan): Rule[] {
    const missing = Object.entries(replaced).filter(([path]) => lapsed.includes(path) || !(path in this.plan.replaced));
    return missing.map(([path, text]) => {
      const source = join(this.options.instance.setupFolder, `redacted-${++this.serial}`);
      writeFileSync(source, text, { mode: 0o400 });
      return { path, access: "read", folder: false, source };
    });
  }

  private mayWait(gaps: Rule[], { lapsed }: Standing, { guards }: Plan): boolean {
    const { sentry, instance } = this.options;
    const paths = gaps.filter(({ access }) => access !== "write").map(({ path }) => path);
    if (!this.wasActive || paths.length === 0 || gaps.some(({ source }) => source)) return false;
    const isVouched = readVouchers(sentry.site);
    const isOthers = (path: string): boolean =>
      lapsed.includes(path) ||
      guards.recorded.includes(path) ||
      this.traces.isBeingSaved(path) ||
      isVouched(path, { strict: true });
    if (paths.some(isOthers)) return false;
    this.waitingSince ??= Date.now();
    const needsRestart = !canMend(sentry.site, instance.entrance);
    return isUnfinished(paths, Date.now() - this.waitingSince, this.activity.hasCaller, needsRestart);
  }

  /** Closes the gaps in the sandbox itself, or else ends it. Returns whether they count as closed. */
  private async closeGaps(gaps: Rule[], rules: Rule[], plan: Plan): Promise<boolean> {
    const isLax = (path: string): boolean => allowsLess(accessAt(plan.rules, path), accessAt(rules, path));
    const lax = plan.isKeeper ? [] : [...plan.guards.protect, ...plan.guards.hide].filter(isLax);
    const paths = gaps.filter(({ access }) => access !== "write").map(({ path }) => path);
    // When the whole policy has narrowed, an idle sandbox is replaced by its next call.
    const isBeyondMounts = lax.length > 0 && this.activity.busy && plan.toolbox === this.plan.toolbox;
    if (!isBeyondMounts && (gaps.length === 0 || (await this.mount(gaps, rules, plan)))) return true;
    if (!isBeyondMounts && this.containers?.all.some(({ running }) => running)) {
      // Such a toolbox runs none of the agent's code itself, and asks for the guards on each call.
      this.isOnTrust = true;
      return true;
    }
    if (isBeyondMounts || paths.length > 0)
      await this.evict(`${listPaths([...paths, ...lax])} could not be guarded while it ran`);
    return false;
  }

  private async mount(gaps: Rule[], rules: Rule[], { guards }: Plan): Promise<boolean> {
    const { site } = this.options.sentry;
    const { entrance, setupFolder } = this.options.instance;
    // A keeper runs what it finds in these with its own access, so there nothing less than proof will do.
    const needsProof = gaps.some(({ path }) => guards.recorded.includes(path) || isMetadataEntry(guards, path));
    if (!canMend(site, entrance) || (needsProof && this.activity.busy && !SEES_EVERY_HOLDER)) return false;
    const [pause, spare] = [this.stop(), join(setupFolder, "spare")];
    mkdirSync(spare, { recursive: true });
    const ended = pause && (await mend({ site, entrance, pause, gaps, rules, spare }));
    if (ended?.length)
      this.ended(
        ended,
        gaps.filter(({ access }) => access !== "write").map(({ path }) => path),
      );
    return ended !== undefined;
  }

  private ended(what: string[], paths: string[]): void {
    this.announce(
      `To guard ${listPaths(paths)}, toolcrib ended what could still get at it: ${listEnded(what)}. Start that again if it is needed.`,
    );
  }

  private async evict(reason: string): Promise<void> {
    const { instance, onEvict } = this.options;
    if (!instance.alive || instance.stopReason) return;
    this.stop();
    const occupants = await this.occupants();
    if (occupants.length > 0 || this.activity.busy) {
      const ended = occupants.length > 0 ? ` That ended ${listEnded(occupants)}.` : "";
      this.announce(
        `The ${this.name} sandbox was stopped, because ${reason}.${ended} Start any server again; files are kept.`,
      );
    }
    onEvict(reason);
    // A toolbox with containers needs the time to remove them.
    if (this.containers) this.resume();
    await (this.containers ? instance.stop(reason) : instance.abort(reason));
  }

  private announce(message: string): void {
    this.options.sentry.findings.ended(this.name, message);
    this.options.sentry.tell(message, this.runs);
  }
}
