import { OUTPUT_CAP, z } from "../kit/index.ts";
import { coverage } from "./coverage.ts";
import { isFailure, suite } from "./junit.ts";

export const testResult = z.object({
  status: z.enum(["passed", "failed", "collection_error", "no_tests", "timed_out", "error"]),
  passed: z.int(),
  failed: z.int().describe("Errors count too."),
  skipped: z.int(),
  exit_code: z.int(),
  interpreter: z.string(),
  suites: z.array(suite),
  coverage: coverage.optional(),
  output: z.string().optional().describe("The end of pytest's output, when no case explains the status."),
});

export type TestResult = z.output<typeof testResult>;

/** The host cuts a long result by whole suites, so a failure would be lost among the passing cases of its file. */
export function keepFailuresVisible(result: TestResult): TestResult {
  if (result.failed === 0 || JSON.stringify(result).length <= OUTPUT_CAP) return result;
  return { ...result, suites: result.suites.map((each) => ({ ...each, cases: each.cases.filter(isFailure) })) };
}

export function renderTestResult({ status, passed, failed, skipped, suites, coverage, output }: TestResult): string {
  const counts = (of: Pick<TestResult, "passed" | "failed" | "skipped">): string =>
    `${of.passed} passed, ${of.failed} failed, ${of.skipped} skipped`;
  const failures = suites.flatMap(({ cases }) => cases.filter(isFailure));
  return [
    `${status}: ${counts({ passed, failed, skipped })}`,
    ...suites.map((each) => `  ${each.file}: ${counts(each)}`),
    ...failures.map(({ state, name, file, line, output }) => `\n${state} ${name} (${file}:${line ?? 1})\n${output}`),
    ...(coverage ? [`\ncoverage ${coverage.percent}%`] : []),
    ...(coverage?.files.map(({ file, percent }) => `  ${file}: ${percent}%`) ?? []),
    ...(output ? [`\n${output}`] : []),
  ].join("\n");
}
