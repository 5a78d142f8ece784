import { expect, test } from "vitest";
import { quickTests } from "./support/quick-tests.ts";
import { createWorld } from "./support/world.ts";

test("a new test file is quick unless it starts toolcrib, by itself or through other test code", () => {
  const world = createWorld({ repo: false });
  // In two parts, or this file would count as slow.
  const start = ["await world.connect", "();"].join("");
  const files = {
    "host/call.ts": start,
    "test/deep/unit.test.ts": 'import { call } from "../../host/call.ts";',
    "test/direct.test.ts": start,
    "test/indirect.test.ts": 'import {\n  serve,\n} from "./server.ts";',
    "test/server.ts": start,
    "test/smoke.test.ts": start,
  };
  for (const [path, text] of Object.entries(files)) world.write(path, text);
  expect(quickTests(world.workspace)).toEqual(["test/smoke.test.ts", "test/deep/unit.test.ts"]);
});
