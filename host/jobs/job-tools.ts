import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import type { ToolResult, ToolSpec } from "../../protocol/wire.ts";
import { coerceArguments } from "../../schemas/coerce.ts";
import { toClientSchema } from "../../schemas/json-schema.ts";
import { validate } from "../../schemas/validation.ts";
import { formatStreams } from "../../text/bounded-text.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import type { CallRequest } from "../request.ts";
import type { Job } from "./job.ts";
import type { JobTable } from "./job-table.ts";
import { reportJob } from "./report.ts";
import { waitFor } from "./wait.ts";

interface JobTool<Input extends z.ZodObject> extends Pick<ToolSpec, "name" | "summary" | "tags" | "examples"> {
  input: Input;
  output: z.ZodObject;
  answer(input: z.output<Input>, jobs: JobTable, request: CallRequest): Promise<ToolResult>;
}

export const waitMs = z.int().min(0).max(86_400_000);

/** What any tool's result may hold once it has become a job. */
export const jobNews = z.looseObject({
  job_id: z.string(),
  running: z.boolean(),
  stdout: z.string(),
  stderr: z.string(),
});

const job_id = z.string();
const example = { job_id: "job-5f1c0a9e42b7" };

const wait = define({
  name: "job.wait",
  summary: "Wait for a job. Returns its new output, and at the end the call's own result.",
  tags: [],
  input: z.strictObject({
    job_id,
    wait_ms: waitMs.optional().describe("Default 45000; 0 polls"),
    input: z
      .string()
      .max(1024 * 1024)
      .optional()
      .describe("Stdin, or keys for a tty: \\u0003 is Ctrl-C"),
    close_input: z.boolean().optional(),
  }),
  output: jobNews,
  examples: [{ description: "Read new output without waiting", arguments: { ...example, wait_ms: 0 } }],
  async answer({ job_id, wait_ms, input = "", close_input = false }, jobs, request) {
    const job = jobs.find(job_id, request);
    if ((input || close_input) && !job.outcome && !request.resumes) {
      if (!job.inputOpen) {
        throw new ToolcribError(
          "INVALID_ARGUMENT",
          "This job's stdin is closed. To write to a job, start it with background: true or tty: true, and no stdin.",
        );
      }
      job.write(input, close_input);
    }
    await waitFor(job, request, wait_ms ?? request.waitMs ?? 45_000);
    if (request.signal.aborted) throw new ToolcribError("CANCELLED", "The wait was cancelled. The job goes on.");
    return reportJob(job);
  },
});

const stop = define({
  name: "job.stop",
  summary: "End a job and every process that it started.",
  tags: ["destructive", "idempotent"],
  input: z.strictObject({ job_id }),
  output: jobNews.extend({ stopped: z.boolean().optional() }),
  examples: [{ description: "Stop a dev server", arguments: example }],
  async answer({ job_id }, jobs, request) {
    const job = jobs.find(job_id, request);
    job.cancel(`The job ${job_id} was ended by job_stop.`);
    const outcome = await job.done;
    if (!(outcome instanceof ToolcribError)) return reportJob(job);
    const output = job.takeOutput();
    return {
      data: { job_id, running: false, stopped: true, ...output },
      text: formatStreams(output.stdout, output.stderr, "stopped"),
    };
  },
});

const listed = z.object({
  job_id,
  name: z.string().optional(),
  tool: z.string(),
  summary: z.string(),
  running: z.boolean(),
  started: z.string(),
});

const list = define({
  name: "job.list",
  summary: "List your running and recent jobs.",
  tags: ["read-only"],
  input: z.strictObject({}),
  output: z.object({ jobs: z.array(listed) }),
  examples: [{ description: "List the jobs", arguments: {} }],
  async answer(_, table, request) {
    const jobs = table.list(request).map(summarise);
    const lines = jobs.map(
      (job) =>
        `${job.job_id} ${job.running ? "running" : "finished"} ${job.started} ${job.name ? `service ${job.name}` : `${job.tool} ${job.summary}`}`,
    );
    return { data: { jobs }, text: lines.join("\n") || "No jobs." };
  },
});

const TOOLS = [wait, stop, list];

export const JOB_TOOLS: ToolSpec[] = TOOLS.map(({ name, summary, tags, examples, input, output }) => ({
  name,
  summary,
  description: "",
  tags,
  examples,
  input_schema: toClientSchema(input, "input"),
  output_schema: toClientSchema(output, "output"),
}));

export function callJobTool(jobs: JobTable, request: CallRequest): Promise<ToolResult> {
  const name = flatName(request.tool);
  const tool = TOOLS.find((candidate) => flatName(candidate.name) === name);
  if (!tool)
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no tool "${name}".${didYouMean(
        name,
        TOOLS.map((known) => flatName(known.name)),
      )}`,
    );
  const given = coerceArguments(request.arguments, JOB_TOOLS[TOOLS.indexOf(tool)]?.input_schema ?? {});
  return tool.answer(validate(tool.input, given, `Bad arguments for ${name}`), jobs, request);
}

function define<Input extends z.ZodObject>(tool: JobTool<Input>): JobTool<z.ZodObject> {
  return tool;
}

function summarise({ id = "", request, outcome, startedAt }: Job): z.output<typeof listed> {
  const summary = JSON.stringify(request.arguments).slice(0, 200).toWellFormed();
  return {
    job_id: id,
    name: request.service?.name,
    tool: flatName(request.tool),
    summary,
    running: !outcome,
    started: new Date(startedAt).toISOString(),
  };
}
