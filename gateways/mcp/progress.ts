import type { ServerContext } from "@modelcontextprotocol/server";
import type { CallRequest } from "../../host/request.ts";

const THROTTLE_MS = 200;
/** A client may reset its timeout on progress, so a silent command still reports. */
const HEARTBEAT_MS = 5000;

export interface Progress extends Pick<CallRequest, "onOutput" | "onProgress"> {
  stop(): void;
}

/** Sends progress while a call runs, if the client asked for it. */
export function startProgress({ mcpReq }: ServerContext): Progress | undefined {
  const progressToken = mcpReq._meta?.progressToken;
  if (progressToken === undefined) return undefined;
  let progress = 0;
  let message = "running";
  let sentAt = 0;
  let unsent = false;
  const send = (): void => {
    const quiet = Date.now() - sentAt;
    if (quiet < (unsent ? THROTTLE_MS : HEARTBEAT_MS)) return;
    [sentAt, unsent] = [Date.now(), false];
    mcpReq
      .notify({ method: "notifications/progress", params: { progressToken, progress: ++progress, message } })
      .catch(() => {});
  };
  const timer = setInterval(send, THROTTLE_MS);
  const onProgress = (text: string): void => {
    [message, unsent] = [text.slice(0, 200).toWellFormed(), true];
    // Clients handle a notification later than a response, and reject one whose call has just ended.
    setImmediate(() => timer.hasRef() && send());
  };
  return {
    onProgress,
    onOutput: (stdout, stderr) =>
      onProgress(
        (stdout || stderr)
          .trimEnd()
          .split(/[\r\n]/)
          .at(-1) ?? "",
      ),
    stop: () => clearInterval(timer.unref()),
  };
}
