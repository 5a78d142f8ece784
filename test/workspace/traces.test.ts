import { expect, test } from "vitest";
import { Traces } from "../../workspace/traces.ts";

test.each([
  ["/w/.mcp.json~", true],
  ["/w/.mcp.json___jb_old___", true],
  ["/w/.mcp.json", false],
  ["/w/.mcp.json/inner", false],
  ["/w/other", false],
])("a guarded file that goes just before %s appears is being saved: %s", (next, isBeingSaved) => {
  const traces = new Traces();
  traces.note("/w/.mcp.json", "entry", () => true);
  traces.note(next, "entry", () => false);
  expect(traces.isBeingSaved("/w/.mcp.json")).toBe(isBeingSaved);
});
