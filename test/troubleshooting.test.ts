import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readSource } from "./support/source.ts";

test("each error text that heads a troubleshooting entry is still in the source", () => {
  const source = [...readSource().values()].join("");
  const texts = [...readFileSync("docs/troubleshooting.md", "utf8").matchAll(/^### `(.+)`$/gm)].map(([, text]) => text);
  expect([texts.length > 10, texts.filter((text) => !source.includes(text))]).toEqual([true, []]);
});
