import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemCode } from "../../protocol/errors.ts";
import { entriesOf, peek } from "../../registry/links.ts";

const TURN = ".turn";
const SERVER = /^[0-9a-f]+$/;
const POLL_MS = 20;

/**
 * The other servers on one workspace. Each has a socket in a folder that no sandbox can reach, and a file beside it while
 * it has the turn, which one has at a time. Linux only.
 */
export class Neighbours {
  private readonly name = randomBytes(8).toString("hex");
  private readonly folder: string;
  private readonly longestTurnMs: number;
  private readonly onVisit: (socket: Socket) => void;
  /** A socket's path has at most 107 bytes, so the folder goes by a descriptor. */
  private descriptor?: number;
  private server?: Server;
  private hasTurn = false;

  constructor(folder: string, longestTurnMs: number, onVisit: (socket: Socket) => void) {
    this.folder = folder;
    this.longestTurnMs = longestTurnMs;
    this.onVisit = onVisit;
  }

  /** Resolves when every turn that began without knowing of this server is over. */
  async introduce(): Promise<void> {
    if (peek(join(this.folder, this.name))) return;
    this.close();
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.descriptor = openSync(this.folder, "r");
    const unfinished = this.socketOf(`${this.name}.new`);
    this.server = createServer((socket) => this.onVisit(socket.on("error", () => {}).unref())).unref();
    await once(this.server.listen(unfinished), "listening");
    // Until it listens, another server would take it for one that was left behind.
    renameSync(unfinished, this.socketOf(this.name));
    for (const socket of await this.visitAll()) socket.destroy();
    while (await this.isTaken()) await sleep(POLL_MS);
  }

  /** Waits for the turn, or renews it. It lasts until `endTurn`. */
  async takeTurn(): Promise<void> {
    for (;;) {
      writeFileSync(join(this.folder, this.name + TURN), "");
      this.hasTurn ||= !(await this.isTaken());
      if (this.hasTurn) return;
      this.endTurn();
      await sleep(POLL_MS * (1 + Math.random()));
    }
  }

  endTurn(): void {
    this.hasTurn = false;
    rmSync(join(this.folder, this.name + TURN), { force: true });
  }

  /** A connection to each of the others. */
  async visitAll(): Promise<Socket[]> {
    const others = entriesOf(this.folder).filter((name) => SERVER.test(name) && name !== this.name);
    return (await Promise.all(others.map((name) => this.visit(name)))).flatMap((socket) => socket ?? []);
  }

  close(): void {
    if (this.descriptor === undefined) return;
    this.server?.close();
    this.forget(this.name);
    closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private async isTaken(): Promise<boolean> {
    for (const file of entriesOf(this.folder).filter((name) => name.endsWith(TURN) && name !== this.name + TURN)) {
      if (Date.now() - (peek(join(this.folder, file))?.mtimeMs ?? 0) > this.longestTurnMs) continue;
      if ((await this.visit(file.slice(0, -TURN.length)))?.destroy()) return true;
    }
    return false;
  }

  /** Nothing for a server that has gone. */
  private async visit(name: string): Promise<Socket | undefined> {
    const socket = connect(this.socketOf(name)).on("error", () => {});
    try {
      await once(socket, "connect");
    } catch (error) {
      // One that is suspended has not gone, and its queue may be full. Its socket is handed on, and gives no answer.
      if (/^(ECONNREFUSED|ENOENT)$/.test(systemCode(error) ?? "")) return this.forget(name);
    }
    return socket;
  }

  private forget(name: string): undefined {
    for (const file of [name + TURN, name]) rmSync(join(this.folder, file), { force: true });
  }

  private socketOf(name: string): string {
    return `/proc/self/fd/${this.descriptor}/${name}`;
  }
}
