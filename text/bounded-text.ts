/** The most output that one result holds, in characters. */
export const OUTPUT_CAP = 30_000;

/** Keeps the head and the tail of a stream of any length, and counts the rest. */
export class BoundedText {
  length = 0;
  private head = "";
  private tail = "";

  append(text: string): void {
    this.length += text.length;
    const room = Math.max(0, OUTPUT_CAP - this.head.length);
    this.head += text.slice(0, room);
    const rest = text.slice(room);
    this.tail = rest.length >= OUTPUT_CAP ? rest.slice(-OUTPUT_CAP) : (this.tail + rest).slice(-OUTPUT_CAP);
  }

  /** At most `limit` characters, the marker included. `hint` says how to get what was dropped. */
  render(limit: number, hint = ""): string {
    const kept = this.head + this.tail;
    if (this.length <= limit) return kept;
    const marker = (count: number): string => `\n[… ${count} characters dropped${hint && `; ${hint}`} …]\n`;
    const half = Math.max(1, Math.floor((limit - marker(this.length).length) / 2));
    const head = kept.slice(0, half).replace(/[\ud800-\udbff]$/, "");
    const tail = kept.slice(-half).replace(/^[\udc00-\udfff]/, "");
    return head + marker(this.length - head.length - tail.length) + tail;
  }
}

export interface BoundedStreams {
  stdout: string;
  stderr: string;
  truncated: boolean;
}

/** Fits two streams into one cap. A short stream leaves its share to the other. */
export function renderStreams(stdout: BoundedText, stderr: BoundedText, hint = ""): BoundedStreams {
  const forStderr = Math.min(stderr.length, Math.max(OUTPUT_CAP / 2, OUTPUT_CAP - stdout.length));
  return {
    stdout: stdout.render(OUTPUT_CAP - forStderr, hint),
    stderr: stderr.render(forStderr, hint),
    truncated: stdout.length + stderr.length > OUTPUT_CAP,
  };
}

export function clip(text: string, limit: number = OUTPUT_CAP, hint = ""): string {
  if (text.length <= limit) return text;
  const bounded = new BoundedText();
  bounded.append(text);
  return bounded.render(limit, hint);
}

export function filesHint(files: string[]): string {
  return files.length > 0 ? `read them in ${files.join(" and ")}` : "";
}

/** Two streams and a closing status line as one readable text. */
export function formatStreams(stdout: string, stderr: string, status: string): string {
  const parts = [stdout, stderr && `[stderr]\n${stderr}`, `[${status}]`].filter(Boolean);
  return parts.map((part) => part.replace(/\n$/, "")).join("\n");
}
