import { relative, resolve } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";
import { bytesOf } from "../../text/bytes.ts";
import { type Checkpoint, checkpointIds, readCheckpoint } from "../../workspace/checkpoints/checkpoint.ts";
import type { Recorder } from "../../workspace/checkpoints/recorder.ts";
import type { Undo } from "./undo.ts";
import { describeCall } from "./wording.ts";

export interface Choice {
  id?: string;
  /** Files or folders, relative to the workspace or absolute. */
  paths?: string[];
}

const LIST = 'List the checkpoints with bash_undo {"list":true} or toolcrib undo --list.';

/** The named checkpoint or the latest, with only the changes at and below the paths. */
export function chooseCheckpoint({ site, store }: Undo, { id, paths = [] }: Choice): Checkpoint {
  const wanted = paths.map((path) => `/${keyOf(path, site)}`);
  const ids = checkpointIds(store);
  if (id !== undefined && !ids.includes(id)) {
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no checkpoint ${JSON.stringify(id.slice(0, 40))}, or it has expired. ${LIST}`,
    );
  }
  for (const candidate of id === undefined ? ids : [id]) {
    const checkpoint = readCheckpoint(store, candidate);
    // Going on to an earlier one would take back another call than the one that was meant.
    if (!checkpoint) throw new ToolcribError("FAILED", `The checkpoint ${candidate} is damaged. ${LIST}`);
    const changes = checkpoint.changes.filter(
      ({ path }) => wanted.length === 0 || wanted.some((top) => isInside(`/${path}`, top)),
    );
    if (changes.length > 0) return { ...checkpoint, changes };
  }
  if (ids.length === 0)
    throw new ToolcribError(
      "NOT_FOUND",
      "There is nothing to undo: no recent call has changed a file that undo covers.",
    );
  const subject = id ? `The checkpoint ${id} holds no` : "No checkpoint holds a";
  throw new ToolcribError("NOT_FOUND", `${subject} change to ${paths.join(", ").slice(0, 300)}. ${LIST}`);
}

/** A call that is still running has no checkpoint yet, though it may be the one that is meant. */
export function checkIsLatest({ calls }: Recorder, latest?: Pick<Checkpoint, "id" | "time">): void {
  const running = [...calls].find(
    ({ changes, startedAt }) => changes.size > 0 && startedAt > Date.parse(latest?.time ?? "1970"),
  );
  if (!running) return;
  const other = latest ? `, or take back the call before it with bash_undo {"id":"${latest.id}"}` : "";
  throw new ToolcribError(
    "FAILED",
    `Nothing was undone, because the latest call that changed files is still running: ${describeCall(running.label)}. End it with job_stop first${other}.`,
  );
}

/** No link is followed, since the path may be gone, or be a link now. */
function keyOf(path: string, { workspace, workspaceAsGiven }: Site): string {
  const absolute = resolve(workspace, path);
  const top = [workspace, workspaceAsGiven].find((folder) => isInside(absolute, folder));
  if (!top)
    throw new ToolcribError(
      "DENIED",
      `${JSON.stringify(path)} is outside the workspace. Use a path inside ${workspace}.`,
    );
  return bytesOf(relative(top, absolute)).toString("latin1");
}
