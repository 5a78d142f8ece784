import { statfsSync } from "node:fs";
import { messageOf, systemCode } from "../protocol/errors.ts";
import { readSmallFile } from "../registry/links.ts";

const DEFAULT_QUEUE = 16_384;

/** By magic number: NFS, three kinds of SMB, 9p (WSL's drives), FUSE (virtiofs too), Ceph and VirtualBox. */
const SHARED_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x1021997, 0x65735546, 0xc36400, 0x786f4256];

/** macOS delivers events late, and a shared file system has none for what another machine changes. */
export function reportsEveryChange(folder: string): boolean {
  try {
    return process.platform === "linux" && !SHARED_FILE_SYSTEMS.includes(statfsSync(folder).type >>> 0);
  } catch {
    return false;
  }
}

export function queueSize(): number {
  return Number(readSmallFile("/proc/sys/fs/inotify/max_queued_events")) || DEFAULT_QUEUE;
}

export function adviceForOverflow(): string {
  return (
    "The queue of file events filled up, so toolcrib checked every guarded path instead. If this recurs, the " +
    `operator runs: sudo sysctl fs.inotify.max_queued_events=${queueSize() * 4}`
  );
}

export function adviceForRefusal(error: unknown): string {
  const code = systemCode(error) ?? messageOf(error);
  const setting = code === "EMFILE" ? "max_user_instances=1024" : "max_user_watches=1048576";
  return (
    `The system has too few file watches (${code}), so toolcrib checks guarded paths on each call and on a timer, ` +
    `which is slower. The operator runs: sudo sysctl fs.inotify.${setting}`
  );
}
