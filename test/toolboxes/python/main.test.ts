import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { describeWith } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";

const PYTHON = "/usr/bin/python3";
const MIXED = `import pytest
def test_ok():
    print("quiet")
class TestGroup:
    def test_bad(self):
        print("<é>" * 50000 + "loud")
        assert 1 < 0
@pytest.mark.skip
def test_later():
    pass
`;

it("is off until an overlay turns it on", async () => {
  const { stderr } = await createWorld({ repo: false }).cli(["call", "python_test"]);
  expect(stderr).toContain("enabled: true");
});

describeWith({ "pytest-cov": spawnSync(PYTHON, ["-c", "import pytest_cov"]).status === 0 }, "python_test", () => {
  let world: ReturnType<typeof createWorld>;
  let session: Awaited<ReturnType<typeof world.connect>>;
  const test = (input, options) => session.call("python_test", input, options);
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.overlay("python", "enabled: true");
    execFileSync(PYTHON, ["-m", "venv", "--without-pip", "--system-site-packages", join(world.workspace, ".venv")]);
    world.write("tests/test_mixed.py", MIXED);
    world.write("tests/test_other.py", "def test_other():\n    pass\n");
    session = await world.connect();
  });
  afterAll(() => world.dispose());

  it("returns a suite for each file, with output only for failures, and leaves no litter", async () => {
    const before = world.git("status", "--porcelain", "-uall", "--ignored");
    const progress = [];
    const result = await test({ target: "tests", coverage: true }, { onprogress: (step) => progress.push(step) });
    expect(result).toMatchObject({ status: "failed", passed: 2, failed: 1, skipped: 1 });
    expect(result.interpreter).toBe(join(world.workspace, ".venv/bin/python"));
    expect(result.suites.map(({ file }) => file)).toEqual(["tests/test_mixed.py", "tests/test_other.py"]);
    const [ok, bad] = result.suites[0].cases;
    expect(ok).toEqual({
      name: "test_ok",
      state: "passed",
      file: "tests/test_mixed.py",
      line: 2,
      duration_ms: expect.any(Number),
    });
    expect(bad).toMatchObject({ name: "TestGroup::test_bad", state: "failed", line: 5 });
    expect(bad.output).toMatch(/assert 1 < 0.*loud$/s);
    expect(bad.output.length).toBeLessThanOrEqual(32 * 1024);
    expect(result.coverage.files).toContainEqual({ file: "tests/test_other.py", percent: 100 });
    expect(progress.map(({ message }) => message).join()).toContain("::test_");
    expect(world.git("status", "--porcelain", "-uall", "--ignored")).toBe(before);
  });

  it("shows a failure among more passing cases than a result can hold", async () => {
    world.write(
      "many/test_m.py",
      "import pytest\n@pytest.mark.parametrize('i', range(500))\ndef test_m(i): assert i < 499\n",
    );
    const { suites } = await test({ target: "many" });
    expect(suites).toMatchObject([{ passed: 499, failed: 1, cases: [{ name: "test_m[499]" }] }]);
  });

  it("filters by name", async () => {
    expect(await test({ target: "tests", filters: ["test_ok", "other"] })).toMatchObject({
      status: "passed",
      passed: 2,
    });
  });

  it("tells no tests, a collection error, an early exit and a timeout from a pass", async () => {
    world.write("broken/test_a.py", "import nowhere\n");
    world.write("exits/test_b.py", "import os\ndef test_b():\n    os._exit(0)\n");
    world.write("hangs/test_c.py", "import time\ndef test_c():\n    time.sleep(99)\n");
    expect((await test({ target: "tests", filters: ["absent"] })).status).toBe("no_tests");
    const broken = await test({ target: "broken" });
    expect(broken.status).toBe("collection_error");
    expect(broken.suites[0].cases[0].output).toContain("nowhere");
    expect((await test({ target: "exits" })).status).toBe("error");
    expect((await test({ target: "hangs", timeout_ms: 500 })).status).toBe("timed_out");
  });

  it("gives a test no more access than bash has", async () => {
    const secret = writeFile(join(world.home, "secret"), "private");
    world.write("reach/test_d.py", `def test_read(): open("${secret}")\ndef test_write(): open(".git/made", "w")\n`);
    expect(await test({ target: "reach" })).toMatchObject({ passed: 0, failed: 2 });
    expect((await world.exec(PYTHON, ["-m", "pytest", "reach"])).status).toBe(0);
  });

  it("says when the nearest environment has no pytest", async () => {
    execFileSync(PYTHON, ["-m", "venv", "--without-pip", join(world.workspace, "bare/.venv")]);
    expect((await session.fail("python_test", { cwd: "bare" })).message).toContain(
      "bare/.venv/bin/python has no pytest",
    );
  });

  it("turns refused commands into calls", async () => {
    const { suggestions } = await session.fail("bash_run", {
      command: "pytest -q tests -k ok; ruff check --select F .",
    });
    expect(suggestions).toEqual([
      { tool: "python_test", arguments: { target: "tests", filters: ["ok"] } },
      { tool: "python_lint", arguments: { target: ".", filters: ["F"] } },
    ]);
  });

  it("does not take the source after --cov for a target", async () => {
    const { suggestions } = await session.fail("bash_run", { command: "pytest --cov src tests" });
    expect(suggestions).toEqual([{ tool: "python_test", arguments: { target: "tests", coverage: true } }]);
  });

  it("reads findings in ruff's JSON format from a stand-in for ruff", async () => {
    const found = { code: "F401", message: "unused", filename: join(world.workspace, "a.py"), fix: { edits: [] } };
    const report = JSON.stringify([{ ...found, location: { row: 1, column: 8 } }]);
    world.write("linted/.venv/bin/ruff", `#!/bin/sh\necho '${report}'\nexit 1\n`, 0o755);
    expect((await session.call("python_lint", { target: "linted" })).findings).toEqual([
      { file: "a.py", line: 1, column: 8, code: "F401", message: "unused", fixable: true },
    ]);
  });
});
