import type { JSONRPCMessage, Transport } from "@modelcontextprotocol/server";
import type { Watch } from "../../registry/watch.ts";
import type { Opening } from "./opening.ts";
import { LISTING, RECORDED, type Request, requestKey, saveRecording, type Transcript } from "./recording.ts";

interface Followers {
  /** What the answers rest on. Nothing when that cannot be told. */
  basis(): Watch | undefined;
  /** The client has its tools. `isStale`: it got a list that no longer holds. */
  onListed(isStale: boolean): void;
}

/** Holds back the answers that the client already has, and records the opening for the next start. */
export function followOpening(transport: Transport, { answered }: Opening, { basis, onListed }: Followers): void {
  const { onmessage, send } = transport;
  const asked = new Map<unknown, Request>();
  const transcript: Transcript = [];
  let isOpening = true;
  let isNews = false;
  transport.onmessage = (message, extra) => {
    if (isOpening && "id" in message && "method" in message && RECORDED.includes(message.method))
      asked.set(message.id, message);
    onmessage?.(message, extra);
  };
  const note = (request: Request, message: JSONRPCMessage, earlier: string | undefined): void => {
    const result = "result" in message ? JSON.stringify(message.result) : undefined;
    if (result) transcript.push([requestKey(request), result]);
    isNews ||= result !== earlier;
    if (request.method !== LISTING || !isOpening) return;
    isOpening = false;
    // After the answer is out.
    setImmediate(() => {
      if (isNews) saveRecording(transcript, basis());
      onListed(earlier !== undefined && earlier !== result);
    });
  };
  transport.send = async (message, options) => {
    const id = asked.size > 0 && "id" in message && !("method" in message) ? message.id : undefined;
    const request = asked.get(id);
    const earlier = answered.get(id);
    asked.delete(id);
    answered.delete(id);
    if (request) note(request, message, earlier);
    if (earlier === undefined) await send.call(transport, message, options);
  };
}
