import type { Socket } from "node:net";
import { answerMask, type Commander, type Invocation, runCommand } from "../../host/commands/run-command.ts";
import { exitStatusOf, ToolcribError } from "../../protocol/errors.ts";
import { tokenChecker } from "../../protocol/token.ts";
import { spellBytes } from "../../text/bytes.ts";
import { FieldReader } from "./fields.ts";
import { Printer } from "./printer.ts";
import { joinLane, Stub } from "./stub.ts";
import { takeTurn } from "./turns.ts";

/** For a command's words, and for its standard input. Either has to fit in one message to a toolbox. */
const MAX_BYTES = 8 * 1024 * 1024;
const GREETING_MS = 30_000;
const BROKEN_PIPE = 141;
/** As the shell gives for a program that it cannot run. */
const NOT_ALLOWED = 126;

/** Serves one connection from the shell's sandbox: a tool's command, a mask, or a further lane of either. */
export async function serveCommand(host: Commander, socket: Socket, secret: string): Promise<void> {
  const fields = new FieldReader(socket, MAX_BYTES);
  const timer = setTimeout(() => socket.destroy(), GREETING_MS);
  try {
    if (!tokenChecker(secret)(await fields.text())) throw new Error("The secret is wrong.");
    const [kind, token] = [await fields.text(), await fields.text()];
    if (kind === "lane") return joinLane(token, { socket, fields });
    const [name, cwd] = [(await fields.text()).slice(0, 200), spellBytes(await fields.next())];
    const env = Object.fromEntries((await fields.list()).map((pair) => spellBytes(pair).split(/=(.*)/s, 2)));
    const words = await fields.list();
    clearTimeout(timer);
    await answer(host, new Stub({ socket, fields }), kind === "mask", { token, name, cwd, env, words });
  } catch {
    socket.destroy();
  } finally {
    clearTimeout(timer);
  }
}

async function answer(
  host: Commander,
  stub: Stub,
  isMask: boolean,
  said: Omit<Invocation, "signal" | "readStdin" | "open">,
): Promise<void> {
  const { signal } = stub.gone;
  const printer = new Printer((stream, bytes) => stub.write(stream, bytes));
  const invocation: Invocation = {
    ...said,
    signal,
    readStdin: () => stub.readStdin(),
    open: (flags) => printer.open(flags),
  };
  try {
    const result = await takeTurn(() => (isMask ? answerMask : runCommand)(host, invocation));
    if (!result) return await stub.finish(undefined);
    const { status, last } = await printer.print(result);
    await stub.finish(status, last);
  } catch (thrown) {
    if (signal.aborted) return stub.finish(BROKEN_PIPE);
    const error = ToolcribError.from(thrown);
    const refused = isMask && ["DENIED", "APPROVAL_REQUIRED", "UNAVAILABLE"].includes(error.code);
    await stub.finish(refused ? NOT_ALLOWED : (error.details.exit_code ?? exitStatusOf(error)), `${error}\n`);
  }
}
