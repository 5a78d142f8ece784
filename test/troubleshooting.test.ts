import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("each error text that heads a troubleshooting entry is still in the source", () => {
  const files = readdirSync("src", { recursive: true }).filter((file) => file.endsWith(".ts"));
  const source = files.map((file) => readFileSync(`src/${file}`, "utf8")).join("");
  const texts = [...readFileSync("docs/troubleshooting.md", "utf8").matchAll(/^### `(.+)`$/gm)].map(([, text]) => text);
  expect([texts.length > 10, texts.filter((text) => !source.includes(text))]).toEqual([true, []]);
});
