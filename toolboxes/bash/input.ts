import type { Writable } from "node:stream";
import type { ToolContext } from "../kit/index.ts";

const MAX_UNREAD_INPUT = 4 * 1024 * 1024;

interface Device {
  keys(text: string): string;
  end(): void;
}

/** Passes what `job_wait` sends to the script, as it is unless a terminal stands between. */
export function forwardInput(
  pipe: Writable,
  context: ToolContext<unknown>,
  { keys, end }: Device = { keys: (text) => text, end: () => pipe.end() },
): void {
  context.onInput((text) => {
    if (text === null) end();
    else if (pipe.writableLength < MAX_UNREAD_INPUT) pipe.write(keys(text));
    else context.emit("stderr", "[input dropped: the script has not read the last 4 MiB]\n");
  });
}
