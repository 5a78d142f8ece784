import { join } from "node:path";
import { unmetRequirement } from "../planner/command.ts";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import type { ToolSpec } from "../protocol/wire.ts";
import { rangeOf } from "../registry/approval-rule.ts";
import { peek, readSmallFile } from "../registry/links.ts";
import type { LiveRegistry } from "../registry/live-registry.ts";
import { findToolbox, type Registry, SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { describeDeclared } from "../schemas/declared/tool.ts";
import { type InputHints, takeHints } from "../schemas/input-hints.ts";
import { UNDO_TOOL } from "../schemas/undo-tool.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import type { Log } from "../system/log.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { ruleForTool } from "./approvals.ts";
import { JOB_TOOLS } from "./jobs/job-tools.ts";
import { publicName } from "./public-name.ts";
import { limitsOf } from "./undo/settings.ts";
import { needsToRun, voidApprovals } from "./void-rules/approval-keys.ts";

/** A tool under its public name, and the name that its own toolbox knows it by. */
export type Entry = ToolSpec & { ownName: string; hints?: InputHints };

export interface CatalogSources {
  site: Site;
  registry: LiveRegistry;
  supervisor: Supervisor;
  readOnly: boolean;
  log: Log;
}

const CONCURRENT_LISTINGS = 4;

/** Which tools there are. A toolbox with declared tools or a `catalog.json` is not started to find out. */
export class Catalog {
  private readonly sources: CatalogSources;
  private readonly known = new Map<string, { key: string; entries: Promise<Entry[]> }>();
  /** The toolboxes whose commands `commandsFor` has yet to give. */
  private unoffered?: { registry: Registry; toolboxes: Map<Toolbox, boolean> };
  private readonly keys = new WeakMap<Toolbox, string>();

  constructor(sources: CatalogSources) {
    this.sources = sources;
  }

  /** What a client may call. A toolbox that cannot run is left out, and `doctor` says why. */
  async list(wanted: (toolbox: Toolbox) => boolean = () => true): Promise<ToolSpec[]> {
    const toolboxes = [...this.sources.registry.current.toolboxes.values()].filter(wanted);
    const lists: ToolSpec[][] = [];
    const queue = toolboxes.entries();
    const work = async (): Promise<void> => {
      for (const [index, toolbox] of queue) {
        lists[index] = await this.offeredBy(toolbox).catch((error) => {
          this.sources.log.warn({ toolbox: toolbox.name }, `its tools are not listed: ${messageOf(error)}`);
          return [];
        });
      }
    };
    await Promise.all(Array.from({ length: CONCURRENT_LISTINGS }, work));
    return [...lists.flat(), ...JOB_TOOLS];
  }

  async offeredBy(toolbox: Toolbox): Promise<ToolSpec[]> {
    if (unmetRequirement(toolbox, this.sources.site)) return [];
    const offered = (await this.entries(toolbox)).filter(
      (entry) =>
        rangeOf(ruleForTool(toolbox, entry.name).rule).loosest !== "deny" &&
        this.fitsMode(entry) &&
        (entry.name !== UNDO_TOOL || limitsOf(toolbox)),
    );
    return offered.map(({ ownName: _, hints: _hints, ...spec }) => spec);
  }

  /** The commands that a script could use. A toolbox that has to start to list its tools counts only when the script names it. */
  async commandsFor(script: string): Promise<string[]> {
    const registry = this.sources.registry.current;
    if (this.unoffered?.registry !== registry) {
      const toolboxes = [...registry.toolboxes.values()].filter(({ name }) => name !== SHELL);
      this.unoffered = { registry, toolboxes: new Map(toolboxes.map((toolbox) => [toolbox, hasFixedTools(toolbox)])) };
    }
    const { toolboxes } = this.unoffered;
    const wanted = [...toolboxes].flatMap(([toolbox, isFixed]) =>
      isFixed || script.includes(`${toolbox.name}_`) ? [toolbox] : [],
    );
    const lists = await Promise.all(wanted.map((toolbox) => this.entries(toolbox).catch(() => undefined)));
    // Only now, since a call that comes meanwhile needs them too.
    for (const [index, toolbox] of wanted.entries()) if (lists[index]) toolboxes.delete(toolbox);
    return lists.flatMap((entries = []) => entries.map(({ name }) => flatName(name)));
  }

  /** Finds a tool by either spelling, or throws the error that says what to call instead. */
  async find(name: string): Promise<{ toolbox: Toolbox; entry: Entry }> {
    const registry = this.sources.registry.current;
    const toolbox = registry.toolboxes.get(toolboxOf(name));
    const entry =
      toolbox && (await this.entries(toolbox)).find((candidate) => flatName(candidate.name) === flatName(name));
    if (toolbox && entry && this.fitsMode(entry)) return { toolbox, entry };
    if (entry) {
      throw new ToolcribError(
        "DENIED",
        `${flatName(name)} can change things, and this server is read-only. The operator can restart it without --read-only.`,
      );
    }
    if (!toolbox && findToolbox(registry, toolboxOf(name))) {
      throw new ToolcribError(
        "NOT_FOUND",
        `The ${toolboxOf(name)} toolbox is turned off. The operator turns it on with "enabled: true" in an overlay.`,
      );
    }
    const names = (await this.list()).map((tool) => flatName(tool.name));
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no tool "${name.slice(0, 100)}".${didYouMean(flatName(name), names) || " List the tools to see them all."}`,
    );
  }

  entries(toolbox: Toolbox): Promise<Entry[]> {
    const key = this.keys.get(toolbox) ?? JSON.stringify([toolbox.folder, toolbox.manifest]);
    this.keys.set(toolbox, key);
    const known = this.known.get(toolbox.name);
    if (known?.key === key) return known.entries;
    const entries = this.read(toolbox).then((specs) => specs.map((spec) => publicEntry(toolbox.name, spec)));
    this.known.set(toolbox.name, { key, entries });
    entries.then(
      (read) => this.confirmApprovals(toolbox, read),
      () => this.known.delete(toolbox.name),
    );
    return entries;
  }

  /** The keys of every other toolbox were checked when the manifests were loaded. */
  private confirmApprovals(toolbox: Toolbox, entries: Entry[]): void {
    if (!needsToRun(toolbox)) return;
    const { registry, log } = this.sources;
    for (const warning of voidApprovals(toolbox, registry.current, entries)) log.warn({}, warning);
  }

  private async read(toolbox: Toolbox): Promise<ToolSpec[]> {
    const { tools, mcp } = toolbox.manifest;
    if (tools) return tools.map((tool) => describeDeclared(toolbox.name, tool));
    const file = join(toolbox.folder, "catalog.json");
    const text = mcp ? undefined : readSmallFile(file);
    if (!text) return (await this.sources.supervisor.slot(toolbox.name).acquire()).connection.listTools();
    try {
      return JSON.parse(text).map((spec: ToolSpec) => ({ ...spec, tags: [...spec.tags] }));
    } catch (error) {
      throw new ToolcribError(
        "UNAVAILABLE",
        `${file} is not a tool catalog (${messageOf(error)}). Write it again with --catalog, or remove it.`,
      );
    }
  }

  private fitsMode({ name, tags }: ToolSpec): boolean {
    return !this.sources.readOnly || tags.includes("read-only") || (toolboxOf(name) === SHELL && name !== UNDO_TOOL);
  }
}

export function hasFixedTools({ manifest: { tools, mcp }, folder }: Toolbox): boolean {
  return tools !== undefined || (!mcp && peek(join(folder, "catalog.json")) !== undefined);
}

function publicEntry(toolbox: string, spec: ToolSpec): Entry {
  const { schema, hints } = takeHints(spec.input_schema);
  return {
    ...spec,
    input_schema: schema,
    hints,
    name: publicName(toolbox, spec.name),
    ownName: spec.name,
  };
}
