import type { ChildProcess } from "node:child_process";
import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Plan } from "../planner/plan.ts";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import type { ToolResult } from "../protocol/wire.ts";
import { peek } from "../registry/links.ts";
import { isExecutable } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { deferred, within } from "../system/deferred.ts";
import type { Log } from "../system/log.ts";
import { signalProcess } from "../system/signal.ts";
import type { Watcher } from "../workspace/watcher.ts";
import { explainBackendFailure, spawnSandboxed } from "./backend.ts";
import type { CommandDoor } from "./command-door.ts";
import type { Connection } from "./connection.ts";
import type { Folders } from "./folders.ts";
import { type Entrance, entranceOf } from "./guarding/entrance.ts";
import { awaitHandshake, StartFailure } from "./handshake.ts";
import { Limiter } from "./limits/limiter.ts";
import { type NetworkRules, SandboxNetwork } from "./network/sandbox-network.ts";
import type { ShellLoopback } from "./network/shell-loopback.ts";
import { ConnectionLost, type Run } from "./run.ts";
import { takeSocket } from "./runtime-folder.ts";
import { type Staged, stage } from "./stage.ts";

export interface StartLimits {
  handshakeMs: number;
  dialMs: number;
}

export interface InstanceOptions {
  site: Site;
  folders: Folders;
  limits: StartLimits;
  log: Log;
  proxy: NetworkRules;
  door?: CommandDoor;
  /** For the shell, like the door. */
  loopback?: ShellLoopback;
  watcher: Watcher;
}

const STDERR_TAIL = 2000;
/** Time between SIGTERM and SIGKILL. */
const STOP_MS = 3000;
const PING_EVERY_MS = 5000;
const PING_MS = 15_000;

/** One toolbox process in its sandbox, from spawn to exit. */
export class Instance {
  readonly plan: Plan;
  readonly calls = new Set<Run>();
  /** Resolves to how the process ended. */
  readonly ended: Promise<string>;
  readonly network: SandboxNetwork;
  /** Why the host stopped it, if it did. */
  stopReason?: string;
  alive = true;
  private readonly options: InstanceOptions;
  private readonly end = deferred<string>();
  private readonly limiter: Limiter;
  private child?: ChildProcess;
  private client?: Connection;
  private stderr = "";
  private idle = deferred();

  constructor(plan: Plan, options: InstanceOptions) {
    this.plan = plan;
    this.options = options;
    this.network = new SandboxNetwork(plan, options.site);
    let overLimit: string | undefined;
    this.limiter = new Limiter({ site: options.site, toolbox: plan.toolbox }, options.watcher, (reason) => {
      this.stopReason = reason;
      overLimit = `was stopped when ${reason}`;
      this.kill();
    });
    this.ended = this.end.promise.then((how) => this.release(overLimit ?? how));
  }

  get connection(): Connection {
    if (!this.client) throw new ConnectionLost();
    return this.client;
  }

  /** Linux only. */
  get entrance(): Entrance | undefined {
    return this.alive ? entranceOf(this.child) : undefined;
  }

  get folders(): Folders {
    return this.options.folders;
  }

  /** Read-only inside, at the same path. */
  get setupFolder(): string {
    return this.options.folders.setup;
  }

  /** Returns warnings. A failure leaves nothing behind. */
  async start(): Promise<string[]> {
    const { site, folders, limits, proxy, door } = this.options;
    try {
      const [program] = this.plan.command;
      if (!peek(program))
        throw new StartFailure(
          "not found",
          `there is no program ${program}. Install it, or fix the command in the manifest`,
        );
      if (!isExecutable(program))
        throw new StartFailure("spawn failed", `${program} is not an executable file. Run chmod +x on it`);
      const ceilings = await this.limiter.prepare();
      await this.network.open(folders.shared, proxy);
      const doorway = await door?.open(this.network, folders);
      const staged = { ...stage(this.plan, folders, this.network, site, doorway), ceilings };
      const handshake = awaitHandshake(this.spawn(staged), staged.socket, this.ended, limits.handshakeMs);
      // The gRPC client loads while the toolbox starts.
      const [{ Connection }] = await Promise.all([import("./connection.ts"), handshake]);
      await this.dial(Connection, staged);
      this.watchForHangs();
      const lostPorts = (await this.options.loopback?.admit(this)) ?? [];
      return [...this.limiter.watch(this.child?.pid ?? 0), ...(await this.network.publish(folders.root)), ...lostPorts];
    } catch (error) {
      this.kill();
      await this.ended;
      throw this.startError(error);
    }
  }

  /** Sees a call through, and explains it if the process ends meanwhile. */
  async attend(run: Run): Promise<ToolResult> {
    this.calls.add(run);
    if (run.onRemark) for (const message of this.network.notices.splice(0)) run.onRemark({ kind: "notice", message });
    try {
      return await this.limiter.oversee(run, this.connection.send(run));
    } catch (error) {
      const interrupted =
        this.stopReason && error instanceof ToolcribError && error.code === "CANCELLED" && !run.signal.aborted;
      if (!(error instanceof ConnectionLost) && !interrupted) throw error;
      if (!this.stopReason && (await within(this.ended, 500)) === undefined) this.kill();
      throw this.lostError(await this.ended);
    } finally {
      this.calls.delete(run);
      if (this.calls.size === 0) this.idle.resolve();
    }
  }

  /** Lets the calls in flight go on for up to `graceMs`, then stops with SIGTERM and at last SIGKILL. */
  async stop(reason: string, graceMs = 0): Promise<void> {
    this.network.unpublish();
    if (this.calls.size > 0 && graceMs > 0) {
      this.idle = deferred();
      await within(Promise.race([this.idle.promise, this.ended]), graceMs);
    }
    this.stopReason ??= reason;
    this.child?.stdin?.end();
    if ((await within(this.ended, this.client ? STOP_MS : 0)) === undefined) this.kill();
    await this.ended;
  }

  /** Ends every process at once. */
  async abort(reason: string): Promise<void> {
    this.stopReason ??= reason;
    if (this.entrance) signalProcess(this.entrance.pid, "SIGKILL");
    this.kill();
    await this.ended;
  }

  private spawn(staged: Staged): ChildProcess {
    if (!this.alive) throw new StartFailure("spawn failed", "it was stopped");
    const child = spawnSandboxed(this.options.site, staged);
    this.child = child;
    child.stdin?.on("error", () => {});
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.stderr = (this.stderr + text).slice(-STDERR_TAIL);
      this.options.log.debug({ toolbox: this.plan.toolbox.name }, text.slice(0, STDERR_TAIL).trimEnd());
    });
    child.on("error", (error) => this.end.resolve(`could not be spawned (${error.message})`));
    child.on("exit", async (code, signal) => {
      this.alive = false;
      // Its pipes close once every process in the sandbox is gone, and stderr's last words arrive before that.
      await within(new Promise((resolve) => child.once("close", resolve)), 1000);
      this.end.resolve(signal ? `was killed by ${signal}` : `exited with status ${code}`);
    });
    return child;
  }

  private async dial(Client: typeof Connection, { socket, token }: Staged): Promise<void> {
    const { name, manifest } = this.plan.guest ?? this.plan.toolbox;
    const { dialMs } = this.options.limits;
    const deadline = Date.now() + dialMs;
    while (!peek(socket) && Date.now() < deadline && this.alive) await sleep(10);
    const timeout = (cause: string): StartFailure =>
      new StartFailure(
        "dial timeout",
        `its socket did not answer within ${dialMs / 1000} s (${cause}). It must serve gRPC there before it prints the handshake`,
      );
    if (!peek(socket)?.isSocket()) throw timeout("there is no socket");
    this.client = new Client(name, takeSocket(socket, this.options.folders.root), token);
    const identity = await this.client.identify(Math.max(1, deadline - Date.now())).catch((error) => {
      throw timeout(messageOf(error));
    });
    const describe = (who: string, claims: string[]): string => `${who}, owning [${claims.toSorted().join(", ")}]`;
    const [said, expected] = [
      describe(identity.name, identity.canonicalFor),
      describe(name, manifest.canonical_for ?? []),
    ];
    if (said !== expected)
      throw new StartFailure(
        "identity mismatch",
        `it says it is ${said}, and its manifest says ${expected}. Make the two agree`,
      );
  }

  /** A script can stop its toolbox with SIGSTOP, which would leave every call waiting. */
  private async watchForHangs(): Promise<void> {
    while (this.client?.hooks && this.alive) {
      await sleep(PING_EVERY_MS, undefined, { ref: false });
      if (this.calls.size === 0) continue;
      await this.client.ping(PING_MS).catch(() => {
        this.stderr += "\n(the host killed it because it had stopped answering)";
        this.kill();
      });
    }
  }

  private kill(): void {
    const { pid } = this.child ?? {};
    if (pid === undefined) this.end.resolve("was never started");
    else if (this.alive) signalProcess(-pid, "SIGKILL");
    this.alive = false;
  }

  private async release(how: string): Promise<string> {
    this.alive = false;
    this.limiter.close();
    this.client?.close();
    this.network.close();
    for (const stream of this.child?.stdio ?? []) stream?.destroy();
    await rm(this.options.folders.root, { recursive: true, force: true }).catch(() => {});
    return how;
  }

  private startError(error: unknown): ToolcribError {
    if (!(error instanceof StartFailure)) return ToolcribError.from(error);
    const message = `The ${this.plan.toolbox.name} toolbox did not start (${error.problem}): ${error.message}.${this.stderrTail()}`;
    return explainBackendFailure(this.stderr) ?? new ToolcribError("UNAVAILABLE", message);
  }

  private lostError(how: string): ToolcribError {
    const { name } = this.plan.toolbox;
    const cause = this.stopReason
      ? `was stopped during this call, because ${this.stopReason}.`
      : `${how} during this call. A script can cause that by killing processes that are not its own.`;
    return new ToolcribError(
      "UNAVAILABLE",
      `The ${name} toolbox ${cause} The call may have partly run. Call again: the toolbox restarts by itself.${this.stderrTail()}`,
    );
  }

  private stderrTail(): string {
    return this.stderr.trim() && `\nIts last output:\n${this.stderr.trim().toWellFormed()}`;
  }
}
