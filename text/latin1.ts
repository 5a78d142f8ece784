// A file name is bytes. As Latin-1 text it can be a key in a map or a string in JSON, and loses none of them.

const BEYOND_ASCII = /[^\0-\x7f]/;

export function toLatin1(text: string): string {
  return BEYOND_ASCII.test(text) ? Buffer.from(text).toString("latin1") : text;
}

/** Bytes that are not UTF-8 are lost. */
export function fromLatin1(name: string): string {
  return BEYOND_ASCII.test(name) ? Buffer.from(name, "latin1").toString() : name;
}

/** What `node:fs` takes for these bytes. */
export function onDisk(name: string): string | Buffer {
  return BEYOND_ASCII.test(name) ? Buffer.from(name, "latin1") : name;
}
