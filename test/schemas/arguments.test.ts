import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { coerceArguments } from "../../schemas/coerce.ts";
import { commandLineOf } from "../../schemas/command-line.ts";
import { parseFlags } from "../../schemas/flags.ts";
import { describeInput, takeHints } from "../../schemas/input-hints.ts";

const input = z.object({
  needed: z.string().min(1),
  ref: z.string().min(1).optional(),
  text: z.string().optional(),
  mode: z.enum(["a", "b"]).optional(),
  limit: z.int().default(20),
  no_verify: z.boolean().optional(),
  paths: z.array(z.string()).optional(),
  ports: z.array(z.int()).optional(),
  env: z.record(z.string(), z.string()).optional(),
  maybe: z.string().nullable().optional(),
});
const { schema, hints } = takeHints(describeInput(input));
const tool = { name: "a.b", input_schema: schema, hints };

test.each([
  [{ ref: null, text: null, paths: null, limit: null }, {}],
  [{ ref: "", mode: "", limit: "", no_verify: "", paths: "" }, {}],
  [
    { limit: "3", no_verify: "False" },
    { limit: 3, no_verify: false },
  ],
  [
    { paths: '["a","1"]', ports: '["80", 81]', env: '{"A":"1"}' },
    { paths: ["a", "1"], ports: [80, 81], env: { A: "1" } },
  ],
])("%j is taken as %j", (sent, meant) => expect(coerceArguments(sent, schema, hints)).toEqual(meant));

test.each([
  { needed: "", text: "", maybe: null, unknown: null, constructor: "" },
  { text: "3", ref: "true", needed: '["a"]' },
  { limit: "03", no_verify: "0", paths: "a", ports: "1,2", ref: 123 },
  { limit: "9007199254740993", no_verify: 1, paths: '{"a":1}' },
])("%j stays as it was sent", (sent) => expect(coerceArguments(sent, schema, hints)).toEqual(sent));

test.each([
  [["a"], /"a" is not --name value\. Put paths after --/],
  [["--ref"], /needs a value/],
  [["--ref", "a", "--ref", "b"], /given twice/],
  [["--constructor"], /is unknown/],
  [["--text", "-", "--ref", "-"], /only one argument/],
])("the words %j are an error that names the cause", (words, cause) =>
  expect(() => parseFlags(words, tool)).toThrow(cause),
);

test("a value is never read as a flag, and an empty one is kept", () => {
  expect(parseFlags(["--text", "--json", "--ref", "", "--", "--help"], tool)).toEqual({
    arguments: { text: "--json", ref: "", paths: ["--help"] },
  });
});

test("any call comes back from its own command line", () => {
  const text = fc.oneof(fc.string(), fc.constantFrom("-", "--", "--json", "true", "3", "[]", "a=b\n"));
  const call = fc.record(
    {
      text,
      limit: fc.integer(),
      no_verify: fc.boolean(),
      paths: fc.array(text, { minLength: 1 }),
      ports: fc.array(fc.nat(), { minLength: 1 }),
      env: fc.record({ A: text }),
    },
    { requiredKeys: [] },
  );
  const property = fc.property(call, (given) => {
    const { options, list } = commandLineOf(tool, given);
    const words = [...options.map((option) => option.join("=")), ...(list ? ["--", ...list] : [])];
    expect(parseFlags(words, tool)).toEqual({ arguments: given });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
