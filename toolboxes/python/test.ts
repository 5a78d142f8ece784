import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import {
  type Captured,
  captureProcess,
  defineTool,
  folderPath,
  resolveInWorkspace,
  ToolcribError,
  timeoutMs,
  workspacePath,
  z,
} from "../kit/index.ts";
import { readCoverage } from "./coverage.ts";
import { type Context, findInterpreter } from "./interpreter.ts";
import { countCases, readSuites } from "./junit.ts";
import { keepFailuresVisible, renderTestResult, type TestResult, testResult } from "./test-result.ts";

const input = z.object({
  target: workspacePath.optional().describe("A file, a folder, or file::test"),
  filters: z.array(z.string().min(1)).optional().describe("pytest -k expressions; a test runs if any matches"),
  cwd: folderPath.optional().describe("The project's folder"),
  timeout_ms: timeoutMs.describe("Default 10 min"),
  coverage: z.boolean().optional().describe("Needs pytest-cov"),
});

const PROGRESS = /::.* (PASSED|FAILED|ERROR|SKIPPED|XFAIL|XPASS)\b|^\[gw\d+\].*::/;
const TAIL = 4000;
const STATUS_OF_EXIT: Record<number, TestResult["status"]> = { 0: "passed", 1: "failed", 5: "no_tests" };

export const test = defineTool({
  name: "test",
  summary: "Run pytest with the project's interpreter.",
  tags: ["destructive"],
  input,
  output: testResult,
  examples: [{ description: "Run the login tests", arguments: { target: "tests", filters: ["login"] } }],
  async run(given, context: Context) {
    const scratch = mkdtempSync(join(tmpdir(), "pytest-report-"));
    try {
      return keepFailuresVisible(await runPytest(given, scratch, context));
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  },
  render: renderTestResult,
});

async function runPytest(given: z.output<typeof input>, scratch: string, context: Context): Promise<TestResult> {
  const cwd = resolveInWorkspace(context.workspace, given.cwd ?? ".", { folder: true });
  const [file = "", ...node] = (given.target ?? ".").split("::");
  const path = resolveInWorkspace(context.workspace, file, { from: cwd });
  if (!existsSync(path)) throw new ToolcribError("NOT_FOUND", `There is no ${path}. Name a test file or a folder.`);
  const interpreter = await findInterpreter(path, context);
  const [junit, coverage] = [join(scratch, "junit.xml"), join(scratch, "coverage.xml")];
  const cache = join(homedir(), ".cache");
  const settings = ["junit_family=xunit1", "junit_logging=all", "junit_log_passing_tests=false"];
  const args = [
    ...["--verbosity=1", "--color=no", `--rootdir=${cwd}`, `--junitxml=${junit}`],
    ...[...settings, `cache_dir=${cache}/pytest`].map((setting) => `--override-ini=${setting}`),
    ...(given.filters?.length ? ["-k", given.filters.map((filter) => `(${filter})`).join(" or ")] : []),
    ...(given.coverage ? [`--cov=${cwd}`, `--cov-report=xml:${coverage}`] : []),
    ...(given.target ? [[path, ...node].join("::")] : []),
  ];
  let tail = "";
  context.started();
  const ended = await captureProcess(context, {
    argv: [interpreter, "-m", "pytest", ...args],
    cwd,
    // Caches stay out of the workspace.
    env: { PYTHONDONTWRITEBYTECODE: "1", COVERAGE_FILE: join(scratch, "data"), PYTHONUNBUFFERED: "1" },
    timeoutMs: given.timeout_ms,
    keep: false,
    maxBytes: Number.POSITIVE_INFINITY,
    onData(stream, bytes) {
      if (stream !== "stdout") return;
      const lines = (tail.slice(tail.lastIndexOf("\n") + 1) + bytes).split("\n").slice(0, -1);
      tail = (tail + bytes).slice(-TAIL);
      for (const line of lines.map((whole) => whole.slice(0, 500)).filter((start) => PROGRESS.test(start))) {
        context.progress(line.replace(/\s+/g, " "));
        context.emit("stdout", `${line}\n`);
      }
    },
  });
  checkInstalled(ended, interpreter);
  const xml = existsSync(junit) ? readFileSync(junit, "utf8") : "";
  const suites = xml ? readSuites(xml) : [];
  const counts = countCases(suites.flatMap(({ cases }) => cases));
  const status = statusOf(ended, xml);
  const explained = status === "passed" || (counts.failed > 0 && status !== "error");
  return {
    status,
    ...counts,
    exit_code: ended.exit_code,
    interpreter,
    suites,
    coverage: existsSync(coverage) ? readCoverage(readFileSync(coverage, "utf8")) : undefined,
    output: explained ? undefined : `${tail}${ended.stderr.slice(-TAIL)}`.trim().toWellFormed(),
  };
}

/** A run with no report is never a pass: a test can end the process with status 0. */
function statusOf({ timed_out, exit_code, stderr }: Captured, xml: string): TestResult["status"] {
  if (timed_out) return "timed_out";
  if (xml.includes('<error message="collection failure"') || /while loading conftest/.test(stderr))
    return "collection_error";
  if (/^ERROR: not found: /m.test(stderr)) return "no_tests";
  return (xml && STATUS_OF_EXIT[exit_code]) || "error";
}

function checkInstalled({ stderr }: Captured, interpreter: string): void {
  const noPytest = /: No module named pytest$/m.test(stderr);
  if (!noPytest && !/unrecognized arguments: .*--cov/.test(stderr)) return;
  const name = noPytest ? "pytest" : "pytest-cov";
  throw new ToolcribError("UNAVAILABLE", `${interpreter} has no ${name}. Install it into the project's .venv.`);
}
