import { type Deferred, deferred, within } from "../../system/deferred.ts";
import type { Consent } from "../request.ts";

export interface OpenQuestion {
  text: string;
  grants?: boolean;
  answer: Deferred<Consent | undefined>;
}

const PATIENCE_MS = 10 * 60_000;

/** What the commands and connections of one script wait to have approved. Whoever waits for the script's call puts them to a person. */
export class OpenQuestions {
  private readonly waiting: OpenQuestion[] = [];
  private arrival = deferred();
  private count = 0;
  private closed = false;

  get first(): OpenQuestion | undefined {
    return this.waiting[0];
  }

  /** Resolves once there is a question. */
  arrived(): Promise<void> {
    return this.arrival.promise;
  }

  async ask(text: string, signal: AbortSignal, grants?: boolean): Promise<Consent | undefined> {
    // A yes holds for the text that was shown, and a loop can ask the same thing twice.
    const question: OpenQuestion = {
      text: `${text}\n\nQuestion ${++this.count} of a running script.`,
      grants,
      answer: deferred(),
    };
    this.waiting.push(question);
    this.arrival.resolve();
    const consent = this.closed ? undefined : await within(question.answer.promise, PATIENCE_MS, signal);
    this.settle(question);
    signal.throwIfAborted();
    return consent;
  }

  settle(question: OpenQuestion, consent?: Consent): void {
    question.answer.resolve(consent);
    if (!this.waiting.includes(question)) return;
    this.waiting.splice(this.waiting.indexOf(question), 1);
    if (this.waiting.length === 0) this.arrival = deferred();
  }

  close(): void {
    this.closed = true;
    for (const question of [...this.waiting]) this.settle(question);
  }
}
