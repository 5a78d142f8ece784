import { type ChildProcess, spawn } from "node:child_process";
import { ToolcribError } from "../../../protocol/errors.ts";
import { type Deferred, deferred } from "../../../system/deferred.ts";
import { LineSplitter } from "../lines.ts";

export type Variables = Record<string, string | undefined>;

/**
 * Forking this small shell is several times cheaper than forking Node. It forks ahead of time, and the waiting child
 * reads one request and replaces itself with the command. `set -m` gives each child a process group.
 * A request comes after its size, because bash otherwise reads a byte at a time. macOS's bash has no -N, and does so.
 * It also names its child by number, since one that is killed before it has read leaves its request to the next.
 * 147 may only mean that the host paused the child, which has ended since.
 * With SHELL exported and bash hashed, no script's start has to look either up.
 */
const LOOP = `set -m -- 0; export SHELL; hash bash
while :; do
  set -- $(($1 + 1))
  ( while read -r request size && [ "$request" != "#$1" ]; do :; done
    [ "$request" = "#$1" ] && { read -r -N "$size" request || read -r request; } || { kill -9 $$; exit; }
    set +m --; eval "unset size request; $request" ) &
  echo "pid $!"
  wait $!
  status=$?
  while kill -0 $! 2>/dev/null; do kill -CONT -$!; wait $!; status=$?; done
  [ $status != 147 ] || { wait $!; status=$?; }
  echo "exit $status"
done`;

const MAX_IDLE = 4;
const idle: Launcher[] = [];

export interface Launched {
  pid: number;
  /** Resolves when the request prints the line "ready". */
  ready: Promise<void>;
  exited: Promise<number>;
}

/** An idle launcher that has these variables, or a new one. */
export function takeLauncher(env: Variables = {}): Launcher {
  const key = JSON.stringify(env);
  const index = idle.findLastIndex((launcher) => launcher.key === key);
  return (index < 0 ? undefined : idle.splice(index, 1)[0]) ?? new Launcher(key, env);
}

class Launcher {
  readonly key: string;
  private readonly process: ChildProcess;
  private nextPid = deferred<number>();
  private ready = deferred();
  private children = 0;
  private exit?: Deferred<number>;

  constructor(key: string, env: Variables) {
    this.key = key;
    // Agents stop processes by name, so this one is not called "bash" in a process list.
    this.process = spawn("bash", ["--norc", "-c", LOOP], {
      argv0: "toolcrib-launcher",
      env: { ...process.env, ...env },
      stdio: ["pipe", "pipe", "ignore"],
      detached: true,
    });
    const lines = new LineSplitter((line) => this.hear(line));
    this.process.stdout?.on("data", (bytes: Buffer) => lines.write(bytes));
    this.process.stdin?.on("error", () => {});
    this.process.once("exit", () => this.die()).once("error", () => this.die());
  }

  /** Runs shell code in a fresh child that leads its own process group. */
  async fork(request: string): Promise<Launched> {
    const pid = await this.nextPid.promise;
    this.nextPid = deferred();
    this.exit = deferred();
    const line = asAsciiLine(request);
    this.process.stdin?.write(`#${this.children} ${line.length}\n${line}`);
    this.ready = deferred();
    return { pid, ready: this.ready.promise, exited: this.exit.promise };
  }

  private hear(line: string): void {
    const [word, number] = line.split(" ");
    if (word === "pid") {
      this.children++;
      return this.nextPid.resolve(Number(number));
    }
    if (word === "ready") return this.ready.resolve();
    if (!this.exit) return this.retire();
    this.exit.resolve(Number(number));
    this.exit = undefined;
    if (idle.push(this) > MAX_IDLE) idle[0]?.retire();
  }

  private retire(): void {
    if (idle.includes(this)) idle.splice(idle.indexOf(this), 1);
    this.process.stdin?.end();
  }

  private die(): void {
    this.retire();
    const error = new ToolcribError(
      "FAILED",
      "The process that started this script was killed, most likely by the script itself (kill $PPID, pkill, killall). " +
        "The script was ended too. Stop processes by their id or with job_stop, and call again.",
    );
    this.exit?.reject(error);
    this.nextPid.promise.catch(() => {});
    this.nextPid.reject(error);
  }
}

/** Shell code as one line of ASCII, whose length is the same in every locale. */
function asAsciiLine(code: string): string {
  const bytes = Buffer.from(code).toString("latin1");
  const escaped = bytes.replace(/[^ -~]|['\\#]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `eval $'${escaped}'\n`;
}
