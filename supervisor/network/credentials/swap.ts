// Header values are Latin-1 text here, one character for each byte, as Node hands them over.

/** `secret` is what the server sees where the sandbox has `standIn`. */
export interface Pair {
  standIn: string;
  secret: string;
}

const BASIC = /^(basic\s+)([\w+/=-]+)$/i;
/** Less of an encoded secret than this would also match other data. */
const MIN_BASE64 = 12;

export function holds(header: string, standIn: string): boolean {
  return header.includes(standIn) || decodeBasic(header).includes(standIn);
}

/** A header as the server gets it. `encoded` is a Basic login before and after, for taking an echo back. */
export function swapIn(header: string, pairs: Pair[]): { value: string; encoded?: Pair } {
  const swap = (text: string): string =>
    pairs.reduce((done, { standIn, secret }) => done.replaceAll(standIn, () => secret), text);
  const [, scheme = "", login = ""] = BASIC.exec(header) ?? [];
  const decoded = decodeBasic(header);
  if (swap(decoded) === decoded) return { value: swap(header) };
  const secret = btoa(swap(decoded));
  return { value: scheme + secret, encoded: { standIn: login, secret } };
}

/** The forms in which a server commonly repeats a value: as it is, in a URL, in JSON, in HTML and in Base64. */
export function echoesOf({ standIn, secret }: Pair): Pair[] {
  const text = Buffer.from(secret, "latin1").toString();
  const json = JSON.stringify(secret).slice(1, -1);
  const html = secret
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll('"', "&quot;");
  const inUrl = [encodeURIComponent(text), new URLSearchParams({ "": text }).toString().slice(1)];
  const plain = new Set([secret, ...inUrl, json, json.replaceAll("/", "\\/"), html]);
  const encoded = [0, 1, 2].map((lead) => ({ standIn: base64Core(standIn, lead), secret: base64Core(secret, lead) }));
  return [
    ...[...plain].map((form) => ({ standIn, secret: form })),
    ...encoded.filter((pair) => pair.secret.length >= MIN_BASE64),
  ];
}

function decodeBasic(header: string): string {
  return Buffer.from(BASIC.exec(header)?.[2] ?? "", "base64").toString("latin1");
}

/** The characters that a value alone decides, when `lead` bytes of its first group of three are something else's. */
function base64Core(value: string, lead: number): string {
  return btoa(" ".repeat(lead) + value).slice(Math.ceil((lead * 4) / 3), Math.floor(((lead + value.length) * 4) / 3));
}
