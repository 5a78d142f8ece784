interface Needle {
  secret: Buffer;
  standIn: Buffer;
}

const NOTHING = Buffer.alloc(0);

/** Puts the stand-in wherever a stream holds a secret. It keeps back only bytes that could be the start of one. */
export class Scrubber {
  /** Whether it has replaced anything. */
  found = false;
  /** Whether the output is always as long as the input. */
  readonly keepsLength: boolean;
  private readonly needles: Needle[];
  private held: Buffer = NOTHING;

  constructor(pairs: { secret: string; standIn: string }[]) {
    const bytes = (text: string): Buffer => Buffer.from(text, "latin1");
    this.needles = pairs
      .map(({ secret, standIn }) => ({ secret: bytes(secret), standIn: bytes(standIn) }))
      .sort((a, b) => b.secret.length - a.secret.length);
    this.keepsLength = pairs.every(({ secret, standIn }) => secret.length === standIn.length);
  }

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  /** With `last`, nothing is kept back, and the scrubber is ready for another stream. */
  push(chunk: Buffer, last = false): Buffer {
    const data = this.isHolding ? Buffer.concat([this.held, chunk]) : chunk;
    const parts: Buffer[] = [];
    let done = 0;
    let undecided = last ? data.length : this.startOfPartial(data, 0);
    for (const { at, needle } of this.matches(data)) {
      if (at >= undecided) break;
      if (at < done) continue;
      parts.push(data.subarray(done, at), needle.standIn);
      done = at + needle.secret.length;
      if (done > undecided) undecided = this.startOfPartial(data, done);
    }
    const rest = data.subarray(done, undecided);
    this.held = data.subarray(undecided);
    this.found ||= parts.length > 0;
    return parts.length > 0 ? Buffer.concat([...parts, rest]) : rest;
  }

  end(): Buffer {
    return this.push(NOTHING, true);
  }

  /** In order, and the longest first where several start at one place. */
  private matches(data: Buffer): { at: number; needle: Needle }[] {
    const found = [];
    for (const needle of this.needles)
      for (let at = data.indexOf(needle.secret); at >= 0; at = data.indexOf(needle.secret, at + 1))
        found.push({ at, needle });
    return found.sort((a, b) => a.at - b.at);
  }

  private startOfPartial(data: Buffer, from: number): number {
    let start = data.length;
    for (const { secret } of this.needles) {
      for (let at = Math.max(from, data.length - secret.length + 1); at < start; at++)
        if (data[at] === secret[0] && data.compare(secret, 0, data.length - at, at) === 0) start = at;
    }
    return start;
  }
}
