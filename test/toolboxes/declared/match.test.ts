import { expect, it } from "vitest";
import { matchArguments } from "../../../toolboxes/declared/match.ts";

const tool = {
  name: "search",
  summary: "Search.",
  input: {
    fixed: { type: "boolean", flag: "-F" },
    limit: { type: "integer", flag: "--max-count=" },
    pattern: { type: "string", required: true },
    paths: { type: "list", items: "path" },
  },
  command: ["rg", "{fixed}", "{limit}", "--", "{pattern}", "{paths}"],
};

it.each([
  ["todo", { pattern: "todo" }],
  ["todo a b -F --max-count 2", { pattern: "todo", paths: ["a", "b"], fixed: true, limit: 2 }],
  ["--max-count=2 -- -F a", { pattern: "-F", paths: ["a"], limit: 2 }],
  ["--unknown todo", undefined],
  ["-F", undefined],
])("reads rg %s", (line, input) => {
  expect(matchArguments(tool, line.split(" "))).toEqual(input);
});

it("turns off a switch that is on by default and absent from the command", () => {
  const input = { ...tool.input, fixed: { ...tool.input.fixed, default: true } };
  expect(matchArguments({ ...tool, input }, ["todo"])).toEqual({ pattern: "todo", fixed: false });
});
