import { createHash, timingSafeEqual } from "node:crypto";

/** Compares in constant time. Hashing first keeps the expected token's length secret too. */
export function tokenChecker(expected: string): (given: unknown) => boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  const wanted = digest(expected);
  return (given) => typeof given === "string" && timingSafeEqual(digest(given), wanted);
}
