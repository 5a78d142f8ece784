/** Stars of the same length take the secret's place, so that a Content-Length stays true. */
export function blank(text: string, secret: string): string {
  return text.replaceAll(secret, "*".repeat(secret.length));
}

/** The same for a stream, in which the secret may span chunks. */
export function blanking(secret: string): (source: AsyncIterable<Buffer>) => AsyncGenerator<Buffer> {
  return async function* (source) {
    let held = "";
    for await (const chunk of source) {
      const text = blank(held + chunk.toString("latin1"), secret);
      const safe = Math.max(0, text.length - secret.length + 1);
      held = text.slice(safe);
      yield Buffer.from(text.slice(0, safe), "latin1");
    }
    yield Buffer.from(held, "latin1");
  };
}
