import type { Suggestion, Verdict } from "../protocol/wire.ts";
import { SHELL } from "../registry/registry.ts";
import type { Questions } from "./questions.ts";
import type { Router } from "./refusal/owners.ts";
import { composeRefusal } from "./refusal/refusal.ts";

export interface Explanation {
  verdict: Verdict["verdict"];
  binaries: string[];
  suggestions: Suggestion[];
  /** The script with its owned commands rewritten. */
  script?: string;
  /** The text of the refusal or the syntax error. */
  message?: string;
}

/** What the shell would decide about each script. Nothing runs. */
export async function explainScripts(router: Router, questions: Questions, scripts: string[]): Promise<Explanation[]> {
  const { signal } = new AbortController();
  const run = {
    hook: "explain",
    arguments: { scripts },
    signal,
    answer: questions(SHELL, { signal }),
  } as const;
  const verdicts = (await router.supervisor.slot(SHELL).dispatch(run)).data.verdicts as Verdict[];
  const explanations: Explanation[] = [];
  for (const [index, { verdict, refused, message }] of verdicts.entries()) {
    const call = router.shell?.withScript({}, scripts[index] ?? "");
    const refusal = verdict === "refuse" ? (await composeRefusal(router, refused, call)).error : undefined;
    const binaries = [...new Set(refused.map(({ binary }) => binary))];
    explanations.push({
      verdict,
      binaries,
      suggestions: refusal?.details.suggestions ?? [],
      script: refusal?.details.script,
      message: refusal?.message ?? message,
    });
  }
  return explanations;
}
