import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import type { Preview } from "../../protocol/preview.ts";
import { validate } from "../../schemas/validation.ts";
import { ownArguments } from "../arguments.ts";
import { dispatchCall } from "../companion.ts";
import type { Call, Executor } from "../execute.ts";

const PREVIEW_MS = 30_000;

const previewSchema = z.object({
  text: z.string(),
  facts: z.array(z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]))).optional(),
});

/** Asks a tool what a call would do. The call then runs only while the tool still says exactly that. */
export async function previewCall(executor: Pick<Executor, "supervisor" | "questions">, call: Call): Promise<Preview> {
  const { request, toolbox, entry, approved } = call;
  const name = flatName(entry.name);
  const timeout = AbortSignal.timeout(PREVIEW_MS);
  const signal = AbortSignal.any([request.signal, timeout]);
  const given = ownArguments(request.arguments, entry);
  // A toolbox without the hook could take this for the call itself.
  if (!(await executor.supervisor.slot(toolbox.name).acquire()).connection.hooks?.includes("preview")) {
    const advice = "The operator writes its catalog.json again, with --catalog.";
    throw new ToolcribError("UNAVAILABLE", `${name} is listed with a preview, and its toolbox has none. ${advice}`);
  }
  const run = { hook: "preview", tool: entry.ownName, arguments: given, approved, signal } as const;
  const { text } = await dispatchCall(
    executor,
    toolbox.name,
    { ...run, claimed: request.caller.claimed },
    { signal },
  ).catch((error) => {
    if (request.signal.aborted) throw new ToolcribError("CANCELLED", "The call was cancelled.");
    if (!timeout.aborted) throw error;
    const message = `${name} did not say within ${PREVIEW_MS / 1000} s what it would do. Nothing ran. Call again.`;
    throw new ToolcribError("TIMEOUT", message);
  });
  call.previewed = text;
  return validate(previewSchema, JSON.parse(text), `${name} gave no valid preview`);
}
