import { stripVTControlCharacters } from "node:util";
import { OutputCapture } from "../../../kit/index.ts";
import { readOutput } from "../../engine/demultiplex.ts";
import { openStream } from "../../engine/dial.ts";
import type { Session } from "../../engine/session.ts";
import type { Outcome } from "../call.ts";
import type { Member } from "./members.ts";

export interface LogStyle {
  tail?: string;
  /** In seconds since 1970. */
  since?: number;
  timestamps?: boolean;
  prefix?: boolean;
}

const LAST_LINES = 20;
const LAST_BYTES = 4000;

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

/** The end of each stream. An engine does not keep their order, so a plain tail could miss the one line of stderr. */
export async function lastLines(session: Session, member: Member): Promise<string> {
  const kept = { stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) };
  await readLog(session, member, { tail: "2000" }, (bytes, stream) => {
    kept[stream] = Buffer.concat([kept[stream], bytes]).subarray(-LAST_BYTES);
  });
  const ends = Object.values(kept).map((bytes) => bytes.toString().trimEnd().split("\n").slice(-LAST_LINES).join("\n"));
  return stripVTControlCharacters(ends.filter(Boolean).join("\n"));
}

async function readLog(
  { docker, signal }: Session,
  { info }: Member,
  { tail = "all", since = 0, timestamps = false }: LogStyle,
  sink: (bytes: Buffer, stream: "stdout" | "stderr") => unknown,
): Promise<void> {
  const query = { stdout: true, stderr: true, tail, since, timestamps };
  const source = await openStream(docker, { method: "GET", path: `/containers/${info.Id}/logs`, query });
  await readOutput(source, info.Config.Tty, signal, (stream, bytes) => sink(bytes, stream));
}
