/** A reporter that fails the run if any test was skipped, whichever way. */
export const noSkips = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    for (const test of skipped) console.error(`Skipped, though every test must run here: ${test.fullName}`);
    if (skipped.length > 0) process.exitCode = 1;
  },
};
