import type { Site } from "../../registry/site.ts";
import { applyChanges, type Change, planChanges } from "./changes.ts";
import type { ClientName } from "./client-names.ts";
import { CLIENTS } from "./clients.ts";
import { missingCommand, tooManyTools } from "./examine.ts";
import { forwardTargets } from "./forward.ts";
import { planClient, type Survey, surveyFor } from "./plan.ts";
import { saveRegistration } from "./registrations.ts";
import type { Client } from "./target.ts";

export interface SetupOptions {
  undo?: boolean;
  readOnly?: boolean;
  lean?: boolean;
  forward?: boolean;
}

export interface Proposal {
  title: string;
  /** The server's command, for a client that setup does not know. */
  launch: object;
  /** Only the files that would differ. */
  changes: Change[];
  notes: string[];
  apply(): void;
}

/** All that setting up a client, or undoing that, would do. Nothing is written before `apply`. */
export async function proposeSetup(site: Site, name: ClientName, options: SetupOptions): Promise<Proposal> {
  const { undo = false, readOnly: read_only = false } = options;
  const client = CLIENTS[name];
  const crowded = undo || options.lean ? undefined : await tooManyTools(client, site, read_only);
  const lean = options.lean === true || crowded !== undefined;
  const registration = { client: name, workspace: site.workspace, toolboxes: site.toolboxFolders, read_only, lean };
  const survey = surveyFor(site, registration);
  const planned = [...planClient(client, survey, undo), ...planChanges(site, forwardTargets(site, options), undo)];
  const kept = planned.filter(({ receipt }) => receipt).map(({ file }) => `${file} stays: another workspace uses it.`);
  const { env, ...launch } = survey.launch;
  return {
    title: client.title,
    launch: Object.keys(env).length > 0 ? survey.launch : launch,
    changes: planned.filter(({ before, after }) => before !== after),
    notes: undo
      ? kept
      : [
          ...(crowded ? [`It is set up with --lean, since ${crowded}. The others are commands in a script.`] : []),
          ...notesFor(client, survey),
        ],
    apply() {
      // First, since an entry that is written may rely on it to be read-only.
      if (!undo) saveRegistration(site, registration);
      applyChanges(site, planned);
      if (undo) saveRegistration(site, registration, { remove: true });
    },
  };
}

function notesFor(client: Client, survey: Survey): string[] {
  const temporary = "This copy of toolcrib is in npx's cache, which may be emptied. Install it and run setup again.";
  const tracked = client.targets(survey).filter(({ file }) => survey.isTracked(file));
  return [
    ...client.notes,
    `${client.title}'s own tools that read and edit files stay outside the sandbox.`,
    ...tracked.map(
      ({ file }) =>
        `${file} is tracked. It has no path of this machine, and if you commit it, your team needs toolcrib on PATH.`,
    ),
    ...missingCommand(client, survey).map(
      ({ message, fix }) => `${client.title} cannot start the server yet: ${message}. ${fix}`,
    ),
    ...(survey.site.dist.includes("/_npx/") ? [temporary] : []),
    "Check the sandbox with: toolcrib doctor",
  ];
}
