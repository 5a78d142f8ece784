import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOf, spellBytes } from "../../text/bytes.ts";

test("text stays as it is, and a stray byte is spelled in brackets", () => {
  expect(spellBytes(Buffer.from("café ⟨x⟩ \ufffd 😀"))).toBe("café ⟨x⟩ \ufffd 😀");
  expect(spellBytes(Buffer.from("caf\xe9.txt", "latin1"))).toBe("caf⟨e9⟩.txt");
});

test("any bytes come back from their spelling, which is well-formed text", () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes)),
    fc.constantFrom("⟨", "⟩", "e9", "⟨e9⟩", "é", "😀", "\ufeff").map((text) => Buffer.from(text)),
  );
  const property = fc.property(fc.array(piece), (pieces) => {
    const spelled = spellBytes(Buffer.concat(pieces));
    expect([spelled.isWellFormed(), bytesOf(spelled)]).toEqual([true, Buffer.concat(pieces)]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
