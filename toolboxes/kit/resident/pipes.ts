import { execFileSync } from "node:child_process";
import { closeSync, constants, mkdirSync, openSync, readSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { dirname, join } from "node:path";
import type { ToolboxContext } from "../context.ts";

const BATCH = 6;
const MAX_SPARE = 24;
/** A background child may never stop writing. */
const MAX_LAST_READS = 4;
const scratch = Buffer.alloc(64 * 1024);
const spare: string[] = [];
let serial = 0;

/**
 * A named pipe, held open from both ends. Node's own child pipes are sockets, on which `echo >/dev/stderr` fails.
 */
export interface Pipe {
  path: string;
  /** This process's end. It is made on first use, so that the command can start meanwhile. */
  stream(): Socket;
  /** Lets go of the command's end. Until then, the pipe neither blocks the command's open nor reads as ended. */
  release(): void;
}

/** The folder that only this toolbox and the host can reach. Another host of the same contract gives none. */
export function sharedFolder({ mask_log, output_folder }: ToolboxContext<unknown>): string {
  return mask_log ? dirname(mask_log) : output_folder;
}

export function openPipe(folder: string, direction: "from-command" | "to-command"): Pipe {
  const { path, reader } = takePipe(folder);
  const writer = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  const reads = direction === "from-command";
  let made: Socket | undefined;
  const stream = (): Socket => {
    made ??= streamOf(path, reads ? reader : writer, reads);
    return made;
  };
  const release = (): void => {
    closeSync(reads ? writer : reader);
    if (reads) readRest(reader, stream().resume());
    else stream().destroy();
  };
  return { path, stream, release };
}

function streamOf(path: string, fd: number, reads: boolean): Socket {
  const stream = new Socket({ fd, readable: reads, writable: !reads });
  // An ended pipe has no writer left, so no output of one call can reach the next.
  stream.once("close", () => {
    if (stream.readableEnded && spare.length < MAX_SPARE) spare.push(path);
    else rmSync(path, { force: true });
  });
  return stream.on("error", () => {});
}

/** macOS sends no event when a named pipe's last writer closes it, so the end has to be read for. */
function readRest(fd: number, stream: Socket): void {
  try {
    for (let reads = 0; reads < MAX_LAST_READS && !stream.destroyed; reads++) {
      const size = readSync(fd, scratch);
      stream.push(size > 0 ? Buffer.from(scratch.subarray(0, size)) : null);
      if (size === 0) return;
    }
  } catch {
    // EAGAIN: a background child still holds the pipe.
  }
}

function takePipe(folder: string): { path: string; reader: number } {
  for (let path = spare.pop(); path; path = spare.pop()) {
    try {
      return { path, reader: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK) };
    } catch {
      // A script removed it.
    }
  }
  const paths = Array.from({ length: BATCH }, () => join(folder, `pipe-${serial++}`));
  mkdirSync(folder, { recursive: true });
  execFileSync("mkfifo", paths, { stdio: "ignore" });
  const [path = "", ...others] = paths;
  spare.push(...others);
  return { path, reader: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK) };
}
