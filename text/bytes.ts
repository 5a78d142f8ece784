import { isUtf8 } from "node:buffer";

// JSON holds only text, while file names and patches are bytes. A byte that is not part of a UTF-8 character is spelled
// as ⟨e9⟩. Lone surrogates would do too, but protobuf and several clients reject them.

const SPELLED_BYTE = /⟨([89a-f][0-9a-f])⟩/;
const LOOKALIKE = /⟨(?=[89a-f][0-9a-f]⟩)/g;

/** Over Latin-1 text: one well-formed UTF-8 character beyond ASCII, or else one stray byte. */
const HIGH_BYTES =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|([\x80-\xff])/g;

/** Any bytes as text that `bytesOf` turns back into exactly those bytes. */
export function spellBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return spellText(bytes);
  let [text, start] = ["", 0];
  for (const { index, 1: stray } of bytes.toString("latin1").matchAll(HIGH_BYTES)) {
    if (stray === undefined) continue;
    text += `${spellText(bytes.subarray(start, index))}⟨${stray.charCodeAt(0).toString(16)}⟩`;
    start = index + 1;
  }
  return text + spellText(bytes.subarray(start));
}

export function bytesOf(text: string): Buffer {
  if (!hasSpelledBytes(text)) return Buffer.from(text);
  return Buffer.concat(text.split(SPELLED_BYTE).map((piece, index) => Buffer.from(piece, index % 2 ? "hex" : "utf8")));
}

export function hasSpelledBytes(text: string): boolean {
  return SPELLED_BYTE.test(text);
}

/** Real text that looks like a spelled byte has its bracket spelled, so that it comes back as it was. */
function spellText(bytes: Buffer): string {
  return bytes.toString().replace(LOOKALIKE, "⟨e2⟩⟨9f⟩⟨a8⟩");
}
