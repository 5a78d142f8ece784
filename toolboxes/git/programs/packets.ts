// Git's long-running filter protocol: lists of pkt-lines, each ended by a flush.

const MAX_DATA = 65_516;
const FLUSH = Buffer.from("0000");

export function textList(...lines: (string | Buffer)[]): Buffer {
  return listOf(lines.map((line) => Buffer.concat([Buffer.from(line), Buffer.from("\n")])));
}

export function contentList(content: Buffer): Buffer {
  const pieces: Buffer[] = [];
  for (let at = 0; at < content.length; at += MAX_DATA) pieces.push(content.subarray(at, at + MAX_DATA));
  return listOf(pieces);
}

/** Yields each list's packets. It ends at the end of the input, or at anything that is not a packet. */
export async function* readLists(input: AsyncIterable<Buffer> | Buffer[]): AsyncGenerator<Buffer[], undefined> {
  let unread: Buffer = Buffer.alloc(0);
  let list: Buffer[] = [];
  for await (const chunk of input) {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 4) {
      const length = Number(`0x${unread.toString("latin1", 0, 4)}`);
      if (length !== 0 && !(length >= 4)) return;
      if (length > unread.length) break;
      if (length > 0) list.push(unread.subarray(4, length));
      else {
        yield list;
        list = [];
      }
      unread = unread.subarray(length || 4);
    }
  }
}

/** The last value of a key in a list of `key=value` lines. */
export function valueIn(list: Buffer[], key: string): Buffer | undefined {
  const line = list.findLast((packet) => packet.toString("latin1", 0, key.length + 1) === `${key}=`);
  return line?.subarray(key.length + 1, line.at(-1) === 0x0a ? -1 : undefined);
}

function listOf(packets: Buffer[]): Buffer {
  const framed = packets.flatMap((data) => [Buffer.from((data.length + 4).toString(16).padStart(4, "0")), data]);
  return Buffer.concat([...framed, FLUSH]);
}
