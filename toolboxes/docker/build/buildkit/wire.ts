import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";

// BuildKit speaks protobuf, and these few messages need only numbers and bytes.

export type Field = number | bigint | string | Uint8Array | undefined;

/** Takes the fields in the order of their numbers, from 1. */
export function encode(...fields: Field[]): Buffer {
  const writer = new BinaryWriter();
  for (const [index, value] of fields.entries()) {
    if (typeof value === "number" || typeof value === "bigint") writer.tag(index + 1, WireType.Varint).int64(value);
    else if (value !== undefined) writer.tag(index + 1, WireType.LengthDelimited).bytes(Buffer.from(value));
  }
  return Buffer.from(writer.finish());
}

export interface Message {
  number(field: number): number;
  all(field: number): Buffer[];
  text(field: number): string;
}

export function decode(bytes: Uint8Array): Message {
  const reader = new BinaryReader(bytes);
  const [numbers, parts] = [new Map<number, number>(), [] as [number, Buffer][]];
  while (reader.pos < reader.len) {
    const [field, type] = reader.tag();
    if (type === WireType.Varint) numbers.set(field, Number(reader.uint64()));
    else if (type === WireType.LengthDelimited) parts.push([field, Buffer.from(reader.bytes())]);
    else reader.skip(type);
  }
  const all = (wanted: number): Buffer[] => parts.flatMap(([field, part]) => (field === wanted ? [part] : []));
  return { all, number: (field) => numbers.get(field) ?? 0, text: (field) => all(field).join("") };
}
