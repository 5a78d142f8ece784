import { ToolcribError } from "../../protocol/errors.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import type { Remark } from "../../supervisor/run.ts";
import { formatStreams } from "../../text/bounded-text.ts";
import type { Job } from "./job.ts";

/** A job's news: its new output, and at the end the call's own result. A job that failed throws its error. */
export function reportJob(job: Job): ToolResult {
  const { id: job_id, outcome } = job;
  const progress = job.questions.first ? "waiting for an approval, which job_wait asks for" : job.progress;
  const output = job.takeOutput();
  const { stdout, stderr } = output;
  const remarks = job.takeRemarks();
  if (!outcome) {
    const status = `still running${progress ? ` (${progress})` : ""}; follow it with job_wait ${JSON.stringify({ job_id })}`;
    return withRemarks(
      { data: { job_id, running: true, ...output, progress }, text: formatStreams(stdout, stderr, status) },
      remarks,
    );
  }
  if (outcome instanceof ToolcribError) throw errorWithRemarks(outcome, remarks);
  if (!job.streamed)
    return withRemarks(
      // A tool's own `running`, such as a container's, would make the job seem unfinished.
      { data: { job_id, stdout, stderr, ...outcome.data, running: false }, text: outcome.text },
      remarks,
    );
  // The call's own text holds all of its output, most of which the caller has already read.
  const { stdout: _out, stderr: _err, truncated: _truncated, ...fields } = outcome.data;
  const text = formatStreams(stdout, stderr, `finished: ${JSON.stringify(fields)}`);
  return withRemarks({ data: { job_id, running: false, ...fields, ...output }, text }, remarks);
}

export function withRemarks(result: ToolResult, remarks: Remark[]): ToolResult {
  if (remarks.length === 0) return result;
  // A command's notice repeats its output, in case the script has dropped that.
  const unsaidIn = (text: unknown): Remark[] =>
    remarks.filter(({ kind, message }) => kind !== "notice" || typeof text !== "string" || !text.includes(message));
  const notices = unsaidIn(result.data.stdout).flatMap(({ kind, message }) => (kind === "notice" ? [message] : []));
  const denials = remarks.filter(({ kind }) => kind !== "notice");
  return {
    data: { ...result.data, ...(notices.length > 0 && { notices }), ...(denials.length > 0 && { denials }) },
    text: result.text + remarkLines(unsaidIn(result.text)),
  };
}

export function errorWithRemarks(error: ToolcribError, remarks: Remark[]): ToolcribError {
  const unsaid = remarks.filter(({ message }) => !error.message.includes(message));
  return unsaid.length === 0
    ? error
    : new ToolcribError(error.code, error.message + remarkLines(unsaid), error.details);
}

function remarkLines(remarks: Remark[]): string {
  return remarks.map(({ message }) => `\n[toolcrib] ${message}`).join("");
}
