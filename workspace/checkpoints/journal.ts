import { appendFileSync, closeSync, mkdirSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { peek, readSmallFile } from "../../registry/links.ts";
import type { CallLabel } from "./checkpoint.ts";
import { unpack } from "./folder.ts";
import type { Mirror } from "./mirror.ts";
import { CALLS, IDLE_BEAT_MS, newOwnerName } from "./owner.ts";
import { pace } from "./pace.ts";
import { type Change, mergeChanges, pathIn, type State } from "./state.ts";
import { onDiskSize, type Store } from "./store.ts";

/** A call in flight. */
export interface OpenCall {
  label: CallLabel;
  isJob(): boolean;
  startedAt: number;
  changes: Map<string, Change>;
}

/** A name that is gone, a file that is only lent (most are, so that form is short), or any other state. */
type Row = [name: string] | [name: string, mode: number, size: number, lent: string] | [name: string, state: State];

/** One line is one step, so a kill never leaves half of it. */
interface Line {
  folders?: [folder: string, rows: Row[], packed?: string][];
  changes?: [callIds: string[], changes: Change[]];
}

export const BEAT_MS = 100;
const STATES = "states";
const MIN_REWRITE_BYTES = 32 * 1024;

/** Keeps a server's mirror and its calls in flight on disk, so that a call which is cut off still gets its checkpoint. */
export class Journal {
  readonly name = newOwnerName();
  private readonly store: Store;
  private readonly mirror: Mirror;
  private readonly calls: Set<OpenCall>;
  private readonly folder: string;
  private readonly timer: NodeJS.Timeout;
  private beat?: NodeJS.Timeout;
  private descriptor?: number;
  private noted = "[]\n";
  private bytes = 0;
  /** Zero while the file is missing or incomplete. */
  private rewriteAt = 0;

  constructor(store: Store, mirror: Mirror, calls: Set<OpenCall>) {
    this.store = store;
    this.mirror = mirror;
    this.calls = calls;
    this.folder = store.path("journals", this.name);
    this.timer = setInterval(() => this.touch(), IDLE_BEAT_MS).unref();
  }

  async record(touched: Map<string, string[]>, takers: OpenCall[] = [], changes: Change[] = []): Promise<void> {
    if (this.bytes >= this.rewriteAt) return this.rewrite();
    if (touched.size === 0) return;
    const line: Line = {
      folders: [...touched].map(([folder, names]) => [
        folder,
        names.map((name) => rowOf(name, this.mirror.get(pathIn(folder, name)))),
      ]),
      changes: [takers.map(({ label }) => label.call_id), changes],
    };
    const text = lineOf(line);
    try {
      appendFileSync(join(this.folder, STATES), text, { flag: "a", mode: 0o600 });
      const grown = onDiskSize(this.bytes + text.length) - onDiskSize(this.bytes);
      if (grown > 0) this.store.count(grown);
      this.bytes += text.length;
    } catch {
      this.abandon();
    }
  }

  /** One write to an open file. It is repeated while calls run, so its time tells when a killed server last lived. */
  noteCalls(): void {
    this.noted = `${JSON.stringify([...this.calls].map(({ label, isJob }) => ({ label, isJob: isJob() })))}\n`;
    this.touch();
    if (this.calls.size > 0) this.beat ??= setInterval(() => this.onBeat(), BEAT_MS).unref();
  }

  close(): void {
    clearInterval(this.timer);
    clearInterval(this.beat);
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    // What is still open is left for the next server, like a call that was killed.
    if (this.calls.size === 0 && peek(this.folder)) rmSync(this.folder, { recursive: true, force: true });
  }

  private onBeat(): void {
    if (this.calls.size > 0) return this.noteCalls();
    clearInterval(this.beat);
    this.beat = undefined;
  }

  private touch(): void {
    try {
      if (this.descriptor !== undefined) writeSync(this.descriptor, this.noted, 0);
    } catch {
      this.abandon();
    }
  }

  private async rewrite(): Promise<void> {
    const lines: Buffer[] = [];
    for (const [folder, { loose, packed }] of this.mirror.folders) {
      const rows: Row[] = [];
      for (const [name, state] of loose) rows.push(rowOf(name, state));
      lines.push(lineOf({ folders: [[folder, rows, packed]] }));
      await pace();
    }
    for (const { label, changes } of this.calls) {
      lines.push(lineOf({ changes: [[label.call_id], [...changes.values()]] }));
    }
    const text = Buffer.concat(lines);
    try {
      const isNew = mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      if (isNew && this.descriptor !== undefined) closeSync(this.descriptor);
      if (isNew || this.descriptor === undefined) this.descriptor = openSync(join(this.folder, CALLS), "w", 0o600);
      if (!this.store.write(join(this.folder, STATES), text)) return this.abandon();
      this.bytes = text.length;
      this.rewriteAt = 2 * text.length + MIN_REWRITE_BYTES;
      this.touch();
    } catch {
      this.descriptor = undefined;
      this.abandon();
    }
  }

  /** A journal that missed a step would blame a call for what others changed. */
  private abandon(): void {
    this.rewriteAt = 0;
    if (peek(join(this.folder, STATES))) rmSync(join(this.folder, STATES), { force: true });
  }
}

export interface Replayed {
  states: Map<string, State>;
  calls: OpenCall[];
}

export function callsIn(folder: string): OpenCall[] {
  const line = readSmallFile(join(folder, CALLS))?.split("\n", 1)[0] ?? "";
  return (parseLine<{ label: CallLabel; isJob: boolean }[]>(line) ?? []).map(({ label, isJob }) => ({
    label,
    isJob: () => isJob,
    startedAt: 0,
    changes: new Map(),
  }));
}

/** Nothing when the journal was never complete. */
export async function replay(folder: string): Promise<Replayed | undefined> {
  const replayed: Replayed = { states: new Map(), calls: callsIn(folder) };
  let text: string;
  try {
    text = readFileSync(join(folder, STATES), "utf8");
  } catch {
    return undefined;
  }
  for (const line of text.split("\n")) {
    const { folders = [], changes: [ids, changes] = [[], []] } = parseLine<Line>(line) ?? {};
    for (const [parent, rows, packed = ""] of folders) {
      for (const [name, state] of unpack(packed)) replayed.states.set(pathIn(parent, name), state);
      for (const row of rows) {
        if (row.length === 1) replayed.states.delete(pathIn(parent, row[0]));
        else replayed.states.set(pathIn(parent, row[0]), row.length === 2 ? row[1] : lentFile(row[1], row[2], row[3]));
      }
    }
    for (const call of replayed.calls) if (ids.includes(call.label.call_id)) mergeChanges(call.changes, changes);
    await pace();
  }
  return replayed;
}

function lineOf(line: Line): Buffer {
  return Buffer.from(`${JSON.stringify(line)}\n`);
}

function rowOf(name: string, state: State | undefined): Row {
  if (!state) return [name];
  return state.lent && !state.hash ? [name, state.mode, state.size, state.lent] : [name, state];
}

function lentFile(mode: number, size: number, lent: string): State {
  return { kind: "file", mode, size, ino: 0, ctime: 0, lent };
}

function parseLine<Value>(line: string): Value | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
