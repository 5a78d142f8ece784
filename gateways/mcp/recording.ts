import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { entriesOf, peek } from "../../registry/links.ts";
import { type SavedWatch, Watch } from "../../registry/watch.ts";
import { xdgFolder } from "../../system/xdg.ts";

export interface Request {
  method: unknown;
  params?: unknown;
}

/** One client's first requests, each with its result as JSON. */
export type Transcript = [request: string, result: string][];

/** A cache: a file that does not fit is ignored, and written again. */
interface Recording {
  version: number;
  start: string;
  basis: SavedWatch;
  transcripts: Transcript[];
}

export const LISTING = "tools/list";
/** Their answers depend on nothing but the request and the basis. */
export const RECORDED: unknown[] = ["initialize", "server/discover", LISTING];
const VERSION = 1;
const MAX_CLIENTS = 4;
const MAX_FILES = 32;
const VARIABLES = ["HOME", "PATH", "TMPDIR", "XDG_CONFIG_HOME", "TOOLCRIB_LOG_LEVEL"];

export function requestKey({ method, params = {} }: Request): string {
  return JSON.stringify([method, params]);
}

/** Nothing unless a server was started like this one, and all that its answers rested on is as it was. */
export function readRecording(): Transcript[] | undefined {
  try {
    const { start, file } = thisStart();
    const recording: Recording = JSON.parse(readFileSync(file, "utf8"));
    const holds = recording.version === VERSION && recording.start === start && !Watch.from(recording.basis).changed();
    return holds ? recording.transcripts : undefined;
  } catch {
    return undefined;
  }
}

/** With no basis, it removes the recording. A failure only makes the next start slower. */
export function saveRecording(transcript: Transcript, basis: Watch | undefined): void {
  try {
    const { start, file } = thisStart();
    if (!basis) return rmSync(file, { force: true });
    const others = (readRecording() ?? []).filter(([first]) => first?.[0] !== transcript[0]?.[0]);
    const transcripts = [transcript, ...others].slice(0, MAX_CLIENTS);
    const recording: Recording = { version: VERSION, start, basis: basis.save(), transcripts };
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(`${file}.${process.pid}`, JSON.stringify(recording), { mode: 0o600 });
    renameSync(`${file}.${process.pid}`, file);
    removeOldest(dirname(file));
  } catch {}
}

function thisStart(): { start: string; file: string } {
  const { argv, env } = process;
  const start = JSON.stringify([argv, process.cwd(), VARIABLES.map((name) => env[name])]);
  // Loading node:crypto would cost more than all the rest.
  const digest = [...start].reduce((sum, letter) => (Math.imul(sum, 31) + letter.charCodeAt(0)) >>> 0, 0);
  const state = xdgFolder(env, "XDG_STATE_HOME", env.HOME ?? "");
  if (!state.startsWith("/")) throw new Error("There is no HOME.");
  return { start, file: join(state, "openings", digest.toString(36)) };
}

function removeOldest(folder: string): void {
  const age = (file: string): number => peek(file)?.mtimeMs ?? 0;
  const files = entriesOf(folder).map((name) => join(folder, name));
  for (const file of files.sort((a, b) => age(b) - age(a)).slice(MAX_FILES)) rmSync(file, { force: true });
}
