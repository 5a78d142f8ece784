import { type Finding, ToolcribError } from "../kit/index.ts";
import { token } from "./questions.ts";
import { scopeOf } from "./scope.ts";
import type { Context } from "./spec.ts";

/** It asks GitHub nothing, so it does not know whether the token is still good. */
export async function diagnose(context: Context): Promise<Finding[]> {
  try {
    const { host, repositories } = scopeOf(context);
    return [
      (await context.ask(token, {})).token
        ? { status: "ok", message: `a token for ${host}` }
        : { status: "failed", message: `no login for ${host}`, fix: `Run: gh auth login --hostname ${host}` },
      repositories.length > 0
        ? { status: "ok", message: `held to ${repositories.join(", ")}` }
        : {
            status: "warning",
            message: `no trusted remote is on ${host}`,
            fix: "Add one, or list repositories under spec.repositories.",
          },
    ];
  } catch (error) {
    return [{ status: "failed", message: ToolcribError.from(error).message }];
  }
}
