import fc from "fast-check";
import { expect, test } from "vitest";
import { isPathAllowed } from "../../../sandbox-profiles/credentials.ts";
import { echoesOf } from "../../../supervisor/network/credentials/swap.ts";
import { Scrubber } from "../../../text/scrubber.ts";

const SEEDED = { seed: 22, numRuns: 1000 };

function scrub(pairs, chunks) {
  const scrubber = new Scrubber(pairs);
  return Buffer.concat([...chunks.map((chunk) => scrubber.push(Buffer.from(chunk))), scrubber.end()]).toString();
}

test("however a body is cut into chunks, it is scrubbed as if it were whole", () => {
  const text = (minLength) => fc.string({ unit: fc.constantFrom("a", "b"), minLength, maxLength: 7 });
  fc.assert(
    fc.property(fc.uniqueArray(text(1), { minLength: 1, maxLength: 3 }), fc.array(text(0)), (secrets, chunks) => {
      const pairs = secrets.map((secret, index) => ({ secret, standIn: `<${index}>` }));
      const longestFirst = new RegExp(secrets.toSorted((a, b) => b.length - a.length).join("|"), "g");
      expect(scrub(pairs, chunks)).toBe(
        chunks.join("").replace(longestFirst, (found) => `<${secrets.indexOf(found)}>`),
      );
    }),
    SEEDED,
  );
});

test("a secret inside Base64 is replaced wherever it starts", () => {
  const pair = { secret: "made-up-0123456789", standIn: "standin_abcdefghij" };
  for (const before of ["", "a", "ab"]) {
    const decoded = atob(scrub(echoesOf(pair), [btoa(`${before}${pair.secret}.`)]));
    expect(decoded).toContain(pair.standIn.slice(1, -1));
  }
});

test.each([
  [
    "/v1",
    ["/v1", "/v1/", "/v1/a/b", "/%761/a", "/v1/a..b", "/v1/..a", "/v1/@a%2fb", "/v1/50%25"],
    ["/v10", "/V1", "//v1", "/v1%2fa"],
  ],
  ["/v1/**", ["/v1", "/v1/a/b"], ["/v10"]],
  ["/v1/*", ["/v1/a", "/v1/a/b"], ["/v1"]],
  ["/repos/*/issues", ["/repos/a/issues/1"], ["/repos/a/b/issues", "/repos/../issues"]],
  ["/**/*.tgz", ["/a.tgz", "/a/b/c.tgz"], ["/a.tgzx", "/atgz"]],
  ["/é(1)", ["/%C3%A9(1)"], ["/%C3%A91"]],
  [
    "/",
    ["/", "/a"],
    ["/..", "/a/%2e%2E/b", "/a/%252e%252e/b", "/a/..;/b", "/a/..%2fb", "/a\\..\\b", "/a/%25%32%65./b"],
  ],
])("paths: %s", (pattern, inside, outside) => {
  expect([...inside, ...outside].filter((path) => isPathAllowed([pattern], path))).toEqual(inside);
});
