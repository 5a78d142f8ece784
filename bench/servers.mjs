// Contenders that call an MCP server on stdio.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../scripts/scratch.mjs";
import { timed } from "./measure.mjs";

export const ECHO = { command: "echo hi" };

/** Fails the run unless the answer holds `expected`. */
export function calling(server, name, given, expected) {
  return timed(async () => {
    const { isError, content } = await server.call(name, given);
    if (isError || !content.some(({ text }) => text.includes(expected)))
      throw new Error(`${name} answered: ${JSON.stringify(content).slice(0, 500)}`);
  });
}

/** From spawning the server until the client has read its tools. */
export function starting(place, args, stayMs = 0) {
  return async () => {
    const start = performance.now();
    const { client } = await connect(place, args);
    const ms = performance.now() - start;
    await sleep(stayMs);
    await client.close();
    return ms;
  };
}

/** The first call on a new server, so long after its tool list. */
export function callingCold(place, pauseMs, ...call) {
  return async () => {
    const server = await connect(place);
    await sleep(pauseMs);
    const ms = await calling(server, ...call)();
    await server.client.close();
    return ms;
  };
}
