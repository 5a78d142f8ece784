import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { capResult } from "../../host/cap-result.ts";
import { locateSite } from "../../registry/site.ts";
import { createWorld, DIST } from "../support/world.ts";

test("a list whose first item is too large keeps the start of that item, and a file has the whole", () => {
  const { workspace, env } = createWorld({ repo: false });
  const cases = Array.from({ length: 1000 }, (_, index) => ({ name: `test_${index}`, output: "x".repeat(100) }));
  const whole = { failed: 1000, suites: [{ file: "test_a.py", cases }] };
  const { data } = capResult({ data: whole, text: "" }, locateSite({ dist: DIST, workspace, env }));
  const kept = data.suites[0].cases.length;
  expect(data).toMatchObject({
    failed: 1000,
    truncated: true,
    suites: [{ file: "test_a.py", cases: cases.slice(0, kept) }],
  });
  expect([kept > 200, kept < 300]).toEqual([true, true]);
  expect(JSON.parse(readFileSync(data.result_file, "utf8"))).toEqual(whole);
});
