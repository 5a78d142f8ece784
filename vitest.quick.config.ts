import { defineConfig } from "vitest/config";
import { quickTests } from "./test/support/quick-tests.ts";
import whole from "./vitest.config.ts";

export default defineConfig({ test: { ...whole.test, include: quickTests() } });
