import type { Mention, Shell } from "../../planner/shell.ts";
import { messageOf } from "../../protocol/errors.ts";
import { flatName, toolboxOf } from "../../protocol/names.ts";
import type { Advice, RefusedCommand, Rewrite, Suggestion } from "../../protocol/wire.ts";
import type { LiveRegistry } from "../../registry/live-registry.ts";
import { SHELL } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import type { Connection } from "../../supervisor/connection.ts";
import type { Supervisor } from "../../supervisor/supervisor.ts";
import type { Catalog, Entry } from "../catalog.ts";
import { rewriteBySuggesting } from "./by-suggesting.ts";

/** What it takes to find a binary's owner and to ask it. */
export interface Router {
  site: Site;
  registry: LiveRegistry;
  catalog: Catalog;
  supervisor: Supervisor;
  shell?: Shell;
  /** The client is shown only the shell's tools. */
  lean: boolean;
}

/** What an owner says of one refused command. */
export interface Counsel {
  command: RefusedCommand;
  advice: Advice;
  rewrite: Rewrite;
  /** The tool behind each name that the two may use. */
  tools: Map<string, Entry>;
}

/** A command that the host could not place in its script has no mention. */
export type Refused = Pick<Mention, "refused"> & Partial<Mention>;

/** Asks each owner about its own commands. The answers are in the order of the commands. */
export async function askOwners(router: Router, all: Refused[]): Promise<Counsel[]> {
  const ownerOf = ({ refused }: Refused): string => router.registry.current.owners[refused.binary] ?? "";
  const answers = new Map<Refused, Counsel>();
  await Promise.all(
    [...new Set(all.map(ownerOf))].map(async (owner) => {
      const own = all.filter((each) => ownerOf(each) === owner);
      const counsel = await askOwner(router, owner, own).catch((error) => {
        const none = { calls: [], note: `The ${owner}_* tools cannot be used now. ${messageOf(error)}` };
        return own.map(({ refused }) => ({ command: refused, advice: none, rewrite: none, tools: new Map() }));
      });
      for (const [index, each] of own.entries()) if (counsel[index]) answers.set(each, counsel[index]);
    }),
  );
  return all.flatMap((each) => answers.get(each) ?? []);
}

async function askOwner(
  { site, registry, catalog, supervisor }: Router,
  owner: string,
  own: Refused[],
): Promise<Counsel[]> {
  const { connection } = await supervisor.slot(owner).acquire();
  const toolbox = registry.current.toolboxes.get(owner);
  const offered = (toolbox ? await catalog.offeredBy(toolbox) : []).map(({ name }) => flatName(name));
  const tools = new Map((toolbox ? await catalog.entries(toolbox) : []).map((entry) => [flatName(entry.name), entry]));
  const mentions = own.filter((each): each is Mention => each.command !== undefined);
  const [advice, rewrites] = await Promise.all([
    connection.suggest(own.map(({ refused }) => refused)),
    rewriteAll(connection, mentions, tools, site.workspace),
  ]);
  // An owner may leave a part of its binary's work to another toolbox.
  const named = [...advice, ...rewrites].flatMap(({ calls }) => calls.map(({ tool }) => toolboxOf(tool)));
  const others = [...new Set(named)].flatMap((name) =>
    name === owner || name === SHELL ? [] : (registry.current.toolboxes.get(name) ?? []),
  );
  for (const other of others) {
    const open = (await catalog.offeredBy(other)).map(({ name }) => name);
    for (const entry of await catalog.entries(other))
      if (open.includes(entry.name)) tools.set(flatName(entry.name), entry);
  }
  const usable = <Answer extends Advice>(answer: Answer | undefined): Answer | Advice => {
    const calls = (answer?.calls ?? []).map((call): Suggestion => ({ ...call, tool: flatName(call.tool) }));
    const closed = calls.find(({ tool }) => toolboxOf(tool) === owner && !offered.includes(tool));
    if (closed)
      return {
        calls: [],
        note: `That would be ${closed.tool}, which the operator has turned off. Ask the user to do it.`,
      };
    return { ...answer, calls };
  };
  const general = `Use the ${owner} tools: ${offered.join(", ") || "none is turned on"}.`;
  return own.map(({ refused }, index) => {
    const { calls, note = calls.length > 0 ? undefined : general } = usable(advice[index]);
    return { command: refused, advice: { calls, note }, rewrite: usable(rewrites[index]), tools };
  });
}

function rewriteAll(
  connection: Connection,
  mentions: Mention[],
  tools: Map<string, Entry>,
  workspace: string,
): Promise<Rewrite[]> {
  return connection.hooks?.includes("rewrite")
    ? connection.rewrite(mentions.map(({ command }) => command))
    : rewriteBySuggesting((commands) => connection.suggest(commands), mentions, tools, workspace);
}
