import type { Checkpoint } from "../../workspace/checkpoints/checkpoint.ts";
import type { Recorder } from "../../workspace/checkpoints/recorder.ts";
import { restore } from "../../workspace/checkpoints/restore.ts";
import { planSteps, type Steps } from "../../workspace/checkpoints/steps.ts";

/** What an undo would do now. */
export function preview(recorder: Recorder, { changes }: Checkpoint, force: boolean): Promise<Steps> {
  const paths = changes.map(({ path }) => path);
  return recorder.withFreshMirror(paths, async () => planSteps(changes, force, recorder.ground));
}

/** The caller has a call open, which makes this a checkpoint too. */
export async function takeBack(recorder: Recorder, { changes }: Checkpoint, force: boolean): Promise<Steps> {
  const round = (wanted: typeof changes): Promise<Steps> =>
    recorder.withFreshMirror(
      wanted.map(({ path }) => path),
      async () => {
        const planned = planSteps(wanted, force, recorder.ground);
        const done = await restore(planned.steps, recorder.ground);
        return { steps: done.steps, skipped: [...planned.skipped, ...done.skipped] };
      },
    );
  const first = await round(changes);
  if (first.steps.length === 0) return first;
  // A restored ignore rule or folder mode can bring paths into view that the first round could not judge.
  const done = new Set(first.steps.map(({ path }) => path));
  const second = await round(changes.filter(({ path }) => !done.has(path)));
  return { steps: [...first.steps, ...second.steps], skipped: second.skipped };
}
