import { randomUUID } from "node:crypto";
import { validate } from "../../../schemas/validation.ts";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import type { Context } from "../spec.ts";

// Bytes between git's sandbox and its companion. A message holds 16 MiB, so the companion keeps what does not fit.

export const parcel = z.object({ base64: z.string(), rest: z.string().optional() });
export type Parcel = z.output<typeof parcel>;

export const MAX_PARCEL_BYTES: number = 256 * 1024 * 1024;
const PIECE_BYTES = 2 * 1024 * 1024;
const KEEP_MS = 600_000;
const kept = new Map<string, Buffer[]>();

/** Calls a tool of the companion. The shell can shape the answer, so it is checked like any input. */
export async function askCompanion<Input extends z.ZodObject, Output extends z.ZodObject>(
  context: Context,
  { name, output }: { name: string; input: Input; output: Output },
  request: z.input<Input>,
): Promise<z.output<Output>> {
  const answer = await context.ask("companion", { tool: `git.${name}`, arguments: request }).catch((error) => {
    // Its details could ask for an approval in git's name.
    const { code, message } = ToolcribError.from(error);
    throw new ToolcribError(code, message);
  });
  return validate(output, answer, "A program with the shell's access gave no valid answer");
}

/** In git's sandbox. */
export async function send(context: Context, bytes: Buffer): Promise<Parcel> {
  if (bytes.length > MAX_PARCEL_BYTES) throw tooLarge();
  const [first, ...pieces] = piecesOf(bytes);
  let rest: string | undefined;
  for (const piece of pieces) ({ rest } = await askCompanion(context, PUT, { base64: piece.toString("base64"), rest }));
  return { base64: first.toString("base64"), rest };
}

/** In git's sandbox. */
export async function receive(context: Context, first: Parcel): Promise<Buffer> {
  const pieces = [Buffer.from(first.base64, "base64")];
  for (let { rest } = first, size = 0; rest; ) {
    const next = await askCompanion(context, TAKE, { rest });
    size += Math.max(PIECE_BYTES, (next.base64.length * 3) / 4);
    if (size > MAX_PARCEL_BYTES) throw tooLarge();
    pieces.push(Buffer.from(next.base64, "base64"));
    rest = next.rest;
  }
  return Buffer.concat(pieces);
}

/** In the companion. */
export function wrap(bytes: Buffer): Parcel {
  const [first, ...pieces] = piecesOf(bytes);
  return { base64: first.toString("base64"), rest: pieces.length > 0 ? keep(pieces) : undefined };
}

/** In the companion. */
export function unwrap({ base64, rest }: Parcel): Buffer {
  const bytes = Buffer.concat([Buffer.from(base64, "base64"), ...(rest ? piecesKept(rest) : [])]);
  kept.delete(rest ?? "");
  return bytes;
}

export function tooLarge(): ToolcribError {
  return new ToolcribError(
    "FAILED",
    "More than 256 MiB would have to pass between git and the shell's sandbox. Ask the user to do this step.",
  );
}

const PUT = { name: "put", input: parcel, output: z.object({ rest: z.string() }) };
const TAKE = { name: "take", input: z.object({ rest: z.string() }), output: parcel };

export const put = defineTool({
  ...PUT,
  summary: "Keep a further piece of a parcel.",
  run({ base64, rest = keep([]) }) {
    piecesKept(rest).push(Buffer.from(base64, "base64"));
    return { rest };
  },
});

export const take = defineTool({
  ...TAKE,
  summary: "Give the next piece of a parcel.",
  run({ rest }) {
    const pieces = piecesKept(rest);
    const base64 = pieces.shift()?.toString("base64") ?? "";
    if (pieces.length === 0) kept.delete(rest);
    return { base64, rest: pieces.length > 0 ? rest : undefined };
  },
});

function piecesOf(bytes: Buffer): [Buffer, ...Buffer[]] {
  const pieces: [Buffer, ...Buffer[]] = [bytes.subarray(0, PIECE_BYTES)];
  for (let at = PIECE_BYTES; at < bytes.length; at += PIECE_BYTES) pieces.push(bytes.subarray(at, at + PIECE_BYTES));
  return pieces;
}

function keep(pieces: Buffer[]): string {
  const id = randomUUID();
  kept.set(id, pieces);
  setTimeout(() => kept.delete(id), KEEP_MS).unref();
  return id;
}

function piecesKept(id: string): Buffer[] {
  const pieces = kept.get(id);
  if (pieces) return pieces;
  throw new ToolcribError("UNAVAILABLE", "The sandbox that has the shell's access restarted in mid-call. Call again.");
}
