import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../protocol/errors.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import type { Remark } from "../../supervisor/run.ts";
import type { Blocked } from "../../supervisor/supervisor.ts";
import { blockedHost } from "../denials.ts";
import type { Job } from "../jobs/job.ts";
import type { JobTable } from "../jobs/job-table.ts";
import { requestAccess } from "./access.ts";
import { declineRequest, proposeApproval } from "./answer.ts";
import type { Leaving } from "./leave.ts";
import { readRequests, type StoredRequest } from "./store.ts";

interface Sources extends Leaving {
  jobs: JobTable;
  refresh(): Registry;
}

const MAX_QUESTIONS = 5;
const POLL_MS = 250;

/** What becomes of connections that the proxy blocks: a request, and with `unknown_hosts: ask` a wait for its answer. */
export class BlockedHosts {
  private readonly sources: Sources;
  /** By request, so that all connections to one host share one question. */
  private readonly holding = new Map<string, Promise<boolean>>();
  private readonly questionsLeft = new WeakMap<Job, number>();

  constructor(sources: Sources) {
    this.sources = sources;
  }

  /** The denial, or nothing when the proxy is to look again. */
  async judge(planned: Toolbox, { target, reason, host, signals }: Blocked): Promise<Remark | undefined> {
    const { site } = this.sources;
    const toolbox = this.sources.refresh().toolboxes.get(planned.name) ?? planned;
    const denial = blockedHost({ site, toolbox }, target, reason, host);
    const { remark, request } = requestAccess(this.sources, toolbox.name, denial);
    const held = request && toolbox.grants.unknown_hosts === "ask" && this.hold(request, remark, signals);
    if (!held) return remark;
    // The request may have been declined by now, which the denial then says.
    return (await held) ? undefined : requestAccess(this.sources, toolbox.name, denial).remark;
  }

  /** A connection does not say whose it is, so the question goes to a call that somebody is waiting for. */
  private hold(request: StoredRequest, remark: Remark, signals: AbortSignal[]): Promise<boolean> | undefined {
    const shared = this.holding.get(request.id);
    if (shared) return shared;
    const leftFor = (job: Job): number => this.questionsLeft.get(job) ?? MAX_QUESTIONS;
    const jobs = this.sources.jobs.bySignals(signals).filter((job) => job.request.approve && leftFor(job) > 0);
    const job = jobs.find(({ listeners }) => listeners.size > 0) ?? jobs[0];
    if (!job) return undefined;
    this.questionsLeft.set(job, leftFor(job) - 1);
    job.held.add(remark);
    const held = this.ask(job, request)
      .catch((error) => {
        job.remark({ kind: "notice", message: `The request ${request.id} was not answered: ${messageOf(error)}` });
        return false;
      })
      .then((isGranted) => {
        if (!isGranted) this.questionsLeft.set(job, 0);
        this.holding.delete(request.id);
        job.held.delete(remark);
        this.sources.refresh();
        return isGranted;
      });
    this.holding.set(request.id, held);
    return held;
  }

  /** The answer comes from the client, or from `toolcrib approve` or the dashboard meanwhile. */
  private async ask(job: Job, { id, summary }: StoredRequest): Promise<boolean> {
    const { site } = this.sources;
    const { caller } = job.request;
    const statusNow = (): string => readRequests(site).find((request) => request.id === id)?.status ?? "gone";
    const { shown, apply } = proposeApproval(site, id, caller);
    const over = new AbortController();
    void (async () => {
      while (!over.signal.aborted && statusNow() === "pending") await sleep(POLL_MS, undefined, { ref: false });
    })()
      .catch(() => {})
      .then(() => over.abort());
    const question = `${summary}, and its connection is waiting. Allow it?\n\n${shown}\nIt is request ${id}. A plain yes holds here for an hour.`;
    const consent = await job.questions.ask(question, over.signal, true).catch(() => undefined);
    over.abort();
    if (statusNow() === "pending" && consent?.by === "person") {
      if (consent.outcome === "approved") apply(consent.scope);
      else declineRequest(site, id, caller);
    }
    return statusNow() === "gone";
  }
}
