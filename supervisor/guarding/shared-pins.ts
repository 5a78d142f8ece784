import { once } from "node:events";
import type { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { messageOf } from "../../protocol/errors.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { within } from "../../system/deferred.ts";
import type { Log } from "../../system/log.ts";
import type { Instance } from "../instance.ts";
import { Neighbours } from "./neighbours.ts";
import { LONGEST_PIN_MS, Pins } from "./pins.ts";

const ANSWER_MS = 10_000;

/**
 * Pins that hold in the sandboxes of every server on the workspace, for one server at a time. A neighbour is sent the
 * paths as one line, answers once they hold, and keeps them while the connection lasts.
 */
export class SharedPins {
  private readonly own: Pins;
  private readonly log: Log;
  private readonly neighbours?: Neighbours;
  private readonly asked = new Map<number, Socket[]>();
  private introduced: Promise<boolean> = Promise.resolve(false);
  private takers = 0;
  private turn?: Promise<void>;

  constructor(site: Site, log: Log) {
    this.own = new Pins(site, (id) => this.letGo(id));
    this.log = log;
    if (site.platform !== "linux") return;
    const folder = join(workspaceStateFolder(site), "servers");
    this.neighbours = new Neighbours(folder, LONGEST_PIN_MS + ANSWER_MS, (socket) => void this.serve(socket));
  }

  /** A new sandbox takes no call before every pin holds in it too. */
  async admit(instance: Instance): Promise<void> {
    await this.introduce();
    await this.own.admit(instance);
  }

  /** Returns the id to release, or nothing if some sandbox cannot take the pins. With no paths it only takes the turn. */
  async pin(paths: string[]): Promise<number | undefined> {
    const { neighbours } = this;
    if (!neighbours || !(await this.introduce())) return paths.length === 0 ? this.own.pin([]) : undefined;
    let id: number | undefined;
    this.takers++;
    try {
      this.turn = Promise.resolve(this.turn).then(() => neighbours.takeTurn());
      await this.turn;
      id = await this.own.pin(paths);
    } finally {
      if (id === undefined) this.leaveTurn();
    }
    if (id === undefined) return undefined;
    const sockets: Socket[] = [];
    this.asked.set(id, sockets);
    if (paths.length > 0) sockets.push(...(await neighbours.visitAll()));
    if ((await Promise.all(sockets.map((socket) => ask(socket, paths)))).every(Boolean)) return id;
    this.release(id);
    return undefined;
  }

  /** Returns whether the pins had held until now. A neighbour that ended meanwhile took its sandboxes with it. */
  release(id: number): boolean {
    return this.own.release(id);
  }

  close(): void {
    this.neighbours?.close();
  }

  private introduce(): Promise<boolean> {
    this.introduced = this.introduced
      .then(async () => {
        await this.neighbours?.introduce();
        return true;
      })
      .catch((error) => {
        this.log.warn({}, `Other servers on this workspace cannot reach this one: ${messageOf(error)}`);
        return false;
      });
    return this.introduced;
  }

  private letGo(id: number): void {
    const sockets = this.asked.get(id);
    if (!sockets) return;
    this.asked.delete(id);
    for (const socket of sockets) socket.destroy();
    this.leaveTurn();
  }

  private leaveTurn(): void {
    if (--this.takers > 0) return;
    this.turn = undefined;
    this.neighbours?.endTurn();
  }

  private async serve(socket: Socket): Promise<void> {
    const left = new Promise((resolve) => socket.once("close", resolve));
    try {
      // readline repeats its input's errors, such as that of answering a neighbour that has given up.
      const lines = createInterface({ input: socket }).on("error", () => {});
      const [line] = await once(lines, "line");
      const id = await this.own.pin(JSON.parse(line));
      if (id === undefined) return;
      socket.write("\n");
      await left;
      this.own.release(id);
    } catch {
      // It hears a no.
    } finally {
      socket.destroy();
    }
  }
}

async function ask(socket: Socket, paths: string[]): Promise<boolean> {
  if (socket.destroyed) return false;
  socket.write(`${JSON.stringify(paths)}\n`);
  const answer = new Promise((resolve) => socket.once("data", () => resolve(true)).once("close", () => resolve(false)));
  return (await within(answer, ANSWER_MS)) === true;
}
