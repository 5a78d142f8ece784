import type { Tracking } from "../../planner/history.ts";
import { followLinks } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { OUTSIDES } from "../built-ins.ts";
import { type Change, planChanges } from "./changes.ts";
import { planIgnoring } from "./ignoring.ts";
import { launchesOf } from "./launch.ts";
import { readReceipts } from "./receipts.ts";
import type { Registration } from "./registrations.ts";
import { type Client, receiptKeyOf, type Situation, type Target } from "./target.ts";
import { neededVariables } from "./variables.ts";

export type Survey = Situation & { tracking?: Tracking };

export function surveyFor(site: Site, registration: Registration): Survey {
  const tracking = OUTSIDES.find(({ history }) => history)?.history?.tracking(site);
  return {
    ...{ site, tracking, ...launchesOf(site, registration) },
    variables: neededVariables(site),
    isTracked: (file) => [file, followLinks(file).real].some((path) => tracking?.tracks(path)),
    isMainTop: tracking?.isMainTop === true,
  };
}

/** What an earlier set-up wrote where it no longer belongs is taken back, whether this one is made or undone. */
export function planClient(client: Client, survey: Survey, undo: boolean): Change[] {
  const { site, tracking } = survey;
  const wanted = client.targets(survey);
  const others = possibleTargets(client, survey).filter((other) => !wanted.some(({ file }) => file === other.file));
  const hasReceipt = receiptTest(site);
  // With no receipt at all, nothing tells what setup wrote, and an undo removes all that it could have.
  const isBlind = undo && ![...wanted, ...others].some(hasReceipt);
  const isWritten = (target: Target): boolean => isBlind || hasReceipt(target);
  // A team may rely on a rule that was committed. A server's entry has this machine's paths, and goes.
  const isTeams = (target: Target): boolean =>
    survey.isTracked(target.file) && "settings" in target && target.settings.every(({ stopsShell }) => stopsShell);
  const changes = [
    ...planChanges(site, undo ? wanted.filter((target) => isWritten(target) || "text" in target) : wanted, undo),
    ...planChanges(
      site,
      others.filter((target) => isWritten(target) && (undo || !isTeams(target))),
      true,
    ),
  ];
  return tracking ? [...changes, planIgnoring(site.workspace, tracking, changes)] : changes;
}

/** Every file that a set-up of this client may have written, by any release and whatever was tracked then. */
export function possibleTargets(client: Client, situation: Situation): Target[] {
  const all = [
    ...[false, true].flatMap((tracked) => client.targets({ ...situation, isMainTop: true, isTracked: () => tracked })),
    ...(client.former?.(situation) ?? []),
  ];
  return all.filter(({ file }, index) => all.findIndex((other) => other.file === file) === index);
}

export function receiptTest(site: Site): (target: Target) => boolean {
  const receipts = readReceipts(site);
  return (target) => receipts[receiptKeyOf(target)]?.users.includes(site.workspace) === true;
}
