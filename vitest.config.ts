import { defineConfig } from "vitest/config";
import { noSkips } from "./test/support/no-skips.ts";

const mustRunAll = process.env.TOOLCRIB_TEST_ALL && process.getuid?.() === 0;

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Servers that tests start are in sbin, which an ordinary user's PATH and that of `su` lack.
    env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    ...(mustRunAll && { reporters: ["default", noSkips] }),
    expect: { requireAssertions: true, poll: { timeout: 30_000 } },
  },
});
