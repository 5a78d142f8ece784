import { stripVTControlCharacters } from "node:util";
import { OutputCapture } from "../../../kit/index.ts";
import { readOutput } from "../../engine/demultiplex.ts";
import { openStream } from "../../engine/dial.ts";
import type { Session } from "../../engine/session.ts";
import type { Outcome } from "../call.ts";
import type { Member } from "./members.ts";

export interface LogStyle {
  tail?: string;
  timestamps?: boolean;
  prefix?: boolean;
}

const LAST_LINES = 30;
const LAST_CHARACTERS = 6000;

/** One service after another, with both of its streams as standard output. */
export async function printLogs(session: Session, members: Member[], style: LogStyle): Promise<Outcome> {
  const capture = new OutputCapture(session.context);
  const width = Math.max(...members.map(({ service }) => service.length));
  try {
    capture.write("stdout", Buffer.alloc(0));
    for (const member of members) {
      const prefix = style.prefix ? `${`${member.service}-1`.padEnd(width + 2)}  | ` : "";
      let atStart = true;
      await readLog(session, member, style, (bytes) => {
        const text = (atStart ? prefix : "") + bytes.toString("latin1").replace(/\n(?!$)/g, `\n${prefix}`);
        atStart = text.endsWith("\n");
        return capture.write("stdout", Buffer.from(text, "latin1"));
      });
      if (!atStart) capture.write("stdout", Buffer.from("\n"));
    }
  } catch (error) {
    capture.finish();
    throw error;
  }
  return capture.finish();
}

export async function lastLines(session: Session, member: Member): Promise<string> {
  let kept = Buffer.alloc(0);
  await readLog(session, member, { tail: String(LAST_LINES) }, (bytes) => {
    kept = Buffer.concat([kept, bytes]).subarray(-LAST_CHARACTERS);
  });
  return stripVTControlCharacters(kept.toString()).trimEnd();
}

async function readLog(
  { docker, signal }: Session,
  { info }: Member,
  { tail = "all", timestamps = false }: LogStyle,
  sink: (bytes: Buffer) => unknown,
): Promise<void> {
  const query = { stdout: true, stderr: true, tail, timestamps };
  const source = await openStream(docker, { method: "GET", path: `/containers/${info.Id}/logs`, query });
  await readOutput(source, info.Config.Tty, signal, (_, bytes) => sink(bytes));
}
