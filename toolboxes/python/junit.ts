import { clip, z } from "../kit/index.ts";
import { parseXml } from "./xml.ts";

const testCase = z.object({
  name: z.string(),
  state: z.enum(["passed", "failed", "error", "skipped"]),
  duration_ms: z.number(),
  file: z.string(),
  line: z.int().optional(),
  output: z.string().optional().describe("Only for a failure or an error."),
});

export const suite = z.object({
  file: z.string(),
  passed: z.int(),
  failed: z.int(),
  skipped: z.int(),
  cases: z.array(testCase),
});

export type TestCase = z.output<typeof testCase>;
export type Suite = z.output<typeof suite>;

const notes = z.array(z.object({ message: z.string().optional(), "#text": z.string().optional() })).default([]);
const xmlCase = z.object({
  name: z.string().default(""),
  classname: z.string().default(""),
  file: z.string().default(""),
  line: z.coerce.number().optional(),
  time: z.coerce.number().default(0),
  failure: notes,
  error: notes,
  skipped: notes,
  "system-out": notes,
  "system-err": notes,
});
const report = z.object({
  testsuites: z.array(z.object({ testsuite: z.array(z.object({ testcase: z.array(xmlCase).default([]) })) })),
});

/** All failures share this many characters, so that the result fits the host's cap. Each stays under 32 KiB. */
const OUTPUT_BUDGET = 20_000;
const LEAST_OUTPUT = 200;
const MOST_BYTES = 32 * 1024;

/** One suite for each file of pytest's xunit1 report. Failures come first, because a cut result loses its end. */
export function readSuites(xml: string): Suite[] {
  const { testsuites } = report.parse(parseXml(xml));
  const cases = testsuites.flatMap(({ testsuite }) => testsuite.flatMap(({ testcase }) => testcase.map(readCase)));
  const share = Math.max(LEAST_OUTPUT, Math.floor(OUTPUT_BUDGET / Math.max(1, cases.filter(isFailure).length)));
  const files = new Map<string, TestCase[]>();
  for (const found of cases) {
    if (found.output) found.output = bounded(found.output, share);
    const members = files.get(found.file) ?? [];
    members.push(found);
    files.set(found.file, members);
  }
  return [...files]
    .map(([file, members]) => ({ file, ...countCases(members), cases: members }))
    .sort((a, b) => Math.sign(b.failed) - Math.sign(a.failed));
}

export function countCases(cases: TestCase[]): Pick<Suite, "passed" | "failed" | "skipped"> {
  const count = (wanted: TestCase["state"]): number => cases.filter(({ state }) => state === wanted).length;
  return { passed: count("passed"), failed: count("failed") + count("error"), skipped: count("skipped") };
}

export function isFailure({ state }: TestCase): boolean {
  return state === "failed" || state === "error";
}

function readCase(found: z.output<typeof xmlCase>): TestCase {
  const { failure, error, skipped, file, line } = found;
  const state = failure[0] ? "failed" : error[0] ? "error" : skipped[0] ? "skipped" : "passed";
  const module = file.replace(/\.py$/, "").replaceAll("/", ".");
  const classes = found.classname.startsWith(`${module}.`) ? found.classname.slice(module.length + 1).split(".") : [];
  // pytest writes a heading even for a stream that stayed empty.
  const captured = [...found["system-out"], ...found["system-err"]].map((note) =>
    (note["#text"] ?? "").replace(/^-+ Captured \w+ -+\s*(?=^-+ Captured |$(?![\s\S]))/gm, "").trim(),
  );
  const reasons = [...failure, ...error].map((note) => note["#text"] || note.message);
  return {
    name: [...classes, found.name].join("::"),
    state,
    duration_ms: Math.round(found.time * 1000),
    file,
    line: line === undefined ? undefined : line + 1,
    output: reasons.length > 0 ? [...reasons, ...captured].filter(Boolean).join("\n") : undefined,
  };
}

function bounded(output: string, characters: number): string {
  const hint = "run this test alone and print less";
  const text = clip(output, characters, hint);
  // One UTF-16 unit is at most three bytes.
  return Buffer.byteLength(text) <= MOST_BYTES ? text : clip(output, Math.floor(MOST_BYTES / 3), hint);
}
