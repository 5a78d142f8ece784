import type { Shell } from "../../planner/shell.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Services } from "../../protocol/questions.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import { SHELL } from "../../registry/registry.ts";
import type { CallRequest } from "../request.ts";
import type { Job } from "./job.ts";
import type { JobTable } from "./job-table.ts";

interface Keeper {
  jobs: JobTable;
  shell?: Shell;
  call(request: CallRequest): Promise<ToolResult>;
}

/**
 * Brings the jobs of one project's services in line with its list, for the call that has `signal`. Each is a call of
 * that call's caller like any other. The shell gives only names, since what a script says decides what it may run.
 */
export async function keepServices(host: Keeper, { cwd, list }: Services, signal: AbortSignal): Promise<void> {
  const [parent] = host.jobs.bySignals([signal]);
  if (!parent || !host.shell) return;
  const running = host.jobs.services().filter(({ request }) => request.service?.cwd === cwd);
  const isCurrent = ({ request: { service } }: Job): boolean =>
    list.some(({ name, version }) => name === service?.name && version === service.version);
  const outdated = running.filter((job) => !isCurrent(job));
  await host.jobs.cancelAll("The service's definition has changed.", (job) => outdated.includes(job));
  const started: string[] = [];
  for (const { name, version } of list) {
    if (running.some((job) => job.request.service?.name === name && isCurrent(job))) continue;
    const request: CallRequest = {
      tool: `${SHELL}_run`,
      arguments: { ...host.shell.serviceCall(name, cwd), background: true },
      caller: parent.request.caller,
      signal,
      service: { name, version, cwd },
      approve: parent.request.approve && ((question, manner) => parent.questions.ask(question, signal, manner?.grants)),
    };
    try {
      started.push(`${name} (${(await host.call(request)).data.job_id})`);
    } catch (error) {
      parent.remark({ kind: "notice", message: `The service ${name} did not start. ${messageOf(error)}` });
    }
  }
  if (started.length === 0) return;
  const message = `Services started as jobs: ${started.join(", ")}. job_wait and job_stop take a name as job_id.`;
  parent.remark({ kind: "notice", message });
}
