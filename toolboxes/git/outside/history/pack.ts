import { readSync } from "node:fs";
import { inflateSync } from "node:zlib";
import { readOffset } from "./index-file.ts";

// The layouts are those of gitformat-pack(5). A damaged file makes these throw.

export const MAX_OBJECT_BYTES = 256 * 2 ** 20;
const [OFFSET_DELTA, ID_DELTA] = [6, 7];
const FAN_OUT = 8;
const IDS = FAN_OUT + 256 * 4;
const MAX_DEPTH = 4095;

/** Where an object starts in a pack, from the descriptor of the pack's index. */
export function findInPack(index: number, id: Buffer): number | undefined {
  const word = (at: number): number => readAt(index, at, 4).readUInt32BE();
  const below = (byte: number): number => (byte === 0 ? 0 : word(FAN_OUT + (byte - 1) * 4));
  if (word(4) !== 2) return undefined;
  for (let low = below(id.readUInt8()), high = below(id.readUInt8() + 1); low < high; ) {
    const middle = Math.floor((low + high) / 2);
    const order = id.compare(readAt(index, IDS + middle * id.length, id.length));
    if (order < 0) high = middle;
    else if (order > 0) low = middle + 1;
    else {
      const count = below(256);
      const offsets = IDS + count * (id.length + 4);
      const offset = word(offsets + middle * 4);
      if (offset < 2 ** 31) return offset;
      return Number(readAt(index, offsets + count * 4 + (offset - 2 ** 31) * 8, 8).readBigUInt64BE());
    }
  }
  return undefined;
}

export function readFromPack(pack: number, index: number, id: Buffer): Buffer | undefined {
  const deltas: Buffer[] = [];
  for (let offset = findInPack(index, id); offset !== undefined && deltas.length <= MAX_DEPTH; ) {
    const head = readAt(pack, offset, 64);
    const type = (head.readUInt8() >> 4) & 7;
    const [high, afterSize] = head.readUInt8() < 128 ? [0, 1] : readSize(head, 1);
    const size = high * 16 + (head.readUInt8() & 15);
    if (size > MAX_OBJECT_BYTES) return undefined;
    const [distance, start] =
      type === OFFSET_DELTA ? readOffset(head, afterSize) : [0, afterSize + (type === ID_DELTA ? id.length : 0)];
    // A pack does not say how long the compressed bytes are, but zlib never adds this much.
    const packed = readAt(pack, offset + start, size + (size >> 3) + 128);
    const data = inflateSync(packed, { maxOutputLength: size + 1 });
    if (type < OFFSET_DELTA) return deltas.reduceRight(applyDelta, data);
    deltas.push(data);
    offset = type === OFFSET_DELTA ? offset - distance : findInPack(index, head.subarray(afterSize, start));
  }
  return undefined;
}

function applyDelta(base: Buffer, delta: Buffer): Buffer {
  let [size, at] = readSize(delta, readSize(delta, 0)[1]);
  const result = Buffer.alloc(Math.min(size, MAX_OBJECT_BYTES));
  const operand = (present: number): number => {
    let value = 0;
    for (let byte = 0; byte < 4; byte++) if (present & (1 << byte)) value += delta.readUInt8(at++) * 256 ** byte;
    return value;
  };
  for (let filled = 0; at < delta.length; ) {
    const instruction = delta.readUInt8(at++);
    if (instruction < 128) {
      filled += delta.copy(result, filled, at, at + instruction);
      at += instruction;
    } else {
      const from = operand(instruction & 15);
      filled += base.copy(result, filled, from, from + (operand((instruction >> 4) & 7) || 0x10000));
    }
  }
  return result;
}

function readSize(bytes: Buffer, start: number): [value: number, next: number] {
  for (let at = start, value = 0; ; at++) {
    const byte = bytes.readUInt8(at);
    value += (byte & 127) * 128 ** (at - start);
    if (byte < 128) return [value, at + 1];
  }
}

function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
}
