import { OutputCapture } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import type { Outcome } from "./call.ts";

/** Lines as a program's output, so that a script gets exactly these. */
export function printed(context: Context, lines: string[]): Outcome {
  const capture = new OutputCapture(context);
  capture.write("stdout", Buffer.from(lines.map((line) => `${line}\n`).join("")));
  return capture.finish();
}
