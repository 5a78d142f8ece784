import { createHash, X509Certificate } from "node:crypto";

/**
 * The certificates in a JDK's `cacerts`. Both of its formats, JKS and PKCS #12 without a password, hold them as plain
 * DER, so they are found by how one starts: a long sequence directly inside another.
 */
export function certificatesInStore(store: Buffer): Buffer[] {
  const found: Buffer[] = [];
  for (let at = 0; at + 6 < store.length; at++) {
    if (store.readUInt16BE(at) !== 0x3082 || store[at + 4] !== 0x30) continue;
    const candidate = store.subarray(at, at + 4 + store.readUInt16BE(at + 2));
    if (!isCertificate(candidate)) continue;
    found.push(candidate);
    at += candidate.length - 1;
  }
  return found;
}

/** A JKS file, which every JDK reads, with the password that `cacerts` has by custom. */
export function javaStore(certificates: Buffer[]): Buffer {
  const entries = certificates.flatMap((der, index) => [
    ...[number(2, 4), text(`trusted-${index}`), Buffer.alloc(8)],
    ...[text("X.509"), number(der.length, 4), der],
  ]);
  const body = Buffer.concat([number(0xfeedfeed, 4), number(2, 4), number(certificates.length, 4), ...entries]);
  const password = Buffer.from("changeit", "utf16le").swap16();
  // The format fixes these two words.
  return Buffer.concat([body, createHash("sha1").update(password).update("Mighty Aphrodite").update(body).digest()]);
}

function isCertificate(der: Buffer): boolean {
  try {
    return new X509Certificate(der).raw.length === der.length;
  } catch {
    return false;
  }
}

function number(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

function text(ascii: string): Buffer {
  return Buffer.concat([number(ascii.length, 2), Buffer.from(ascii)]);
}
