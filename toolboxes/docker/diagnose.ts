import { messageOf } from "../../protocol/errors.ts";
import type { Finding } from "../kit/index.ts";
import { QUICK_MS, withEngine } from "./engine/session.ts";
import type { Context } from "./spec.ts";

export async function diagnose(context: Context): Promise<Finding[]> {
  try {
    const { description, unenforced } = await withEngine(context, QUICK_MS, async (session) => session);
    const found: Finding = { status: "ok", message: description };
    if (unenforced.length === 0) return [found];
    const message = `the engine cannot enforce these settings: ${unenforced.join(", ")}`;
    const fix = "Rootless engines need cgroup v2, with the cpu, memory and pids controllers delegated to your user.";
    return [found, { status: "warning", message, fix }];
  } catch (error) {
    return [{ status: "warning", message: messageOf(error) }];
  }
}
