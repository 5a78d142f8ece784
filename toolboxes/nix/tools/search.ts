import { messageOf } from "../../../protocol/errors.ts";
import { literalSource } from "../../../text/literal-source.ts";
import { defineTool, folderPath, resolveInWorkspace, ToolcribError, z } from "../../kit/index.ts";
import { LIBRARY, packagesWithFile, pathOf } from "../packages/by-file.ts";
import { installablesIn } from "../packages/installables.ts";
import { findPackageSet } from "../packages/package-set.ts";
import { warnings, withWarnings } from "../query.ts";
import { runLong } from "../run-nix.ts";
import type { NixContext } from "../spec.ts";

const MAX_FOUND = 30;
const NO_INDEX =
  "No index says which package has this file, so only names and descriptions were searched. The user can make one with nix-index.";

const found = z.object({
  name: z.string().describe("For bash_run's packages."),
  version: z.string().optional(),
  description: z.string().optional(),
  provides: z.string().optional().describe("The program or library that was asked for, when an index says so."),
});
const listing = z.record(z.string(), z.object({ version: z.string().optional(), description: z.string().optional() }));

type Found = z.output<typeof found>;

export const search = defineTool({
  name: "search",
  summary: "Find nix packages by name, program or library.",
  tags: ["read-only", "network"],
  input: z.object({ query: z.string().trim().min(1).max(200), cwd: folderPath.optional() }),
  output: z.object({ packages: z.array(found), truncated: z.boolean(), warnings }),
  examples: [
    { description: "Find a program", arguments: { query: "rg" } },
    { description: "Find a shared library", arguments: { query: "libz.so.1" } },
  ],
  async run({ query, cwd = "." }, context: NixContext) {
    const folder = resolveInWorkspace(context.workspace, cwd, { folder: true });
    const said: string[] = [];
    const giveUp = (error: unknown): never[] => {
      context.signal.throwIfAborted();
      said.push(messageOf(error));
      return [];
    };
    const file = /^\S+$/.test(query) ? query.slice(query.lastIndexOf("/") + 1) : "";
    const owners = file ? await packagesWithFile(file, context).catch(giveUp) : [];
    const isLibrary = LIBRARY.test(file);
    const words = isLibrary ? [file.replace(LIBRARY, "").replace(/^lib(?=...)/, "")] : (file || query).split(/\s+/);
    const hasOwners = owners !== undefined && owners.length > 0;
    const named =
      isLibrary && hasOwners
        ? []
        : await byName(words, folder, context).catch((error) => (hasOwners ? giveUp(error) : Promise.reject(error)));
    if (!owners && !named.some(({ name }) => name === query)) said.push(NO_INDEX);
    const details = new Map(named.map((item) => [item.name, item]));
    const first = [...new Set(owners)]
      .sort(byLikeness(file))
      .map((name): Found => ({ ...details.get(name), name, provides: pathOf(file).slice(1) }));
    const all = [...first, ...named.filter(({ name }) => !owners?.includes(name))];
    return {
      packages: all.slice(0, MAX_FOUND),
      truncated: all.length > MAX_FOUND,
      warnings: all.length > MAX_FOUND ? [...said, `${all.length} match. Add a word to the query.`] : said,
    };
  },
  render: ({ packages, warnings }) =>
    withWarnings(packages.map(formatFound).join("\n") || "No package matches.", warnings),
});

async function byName(words: string[], cwd: string, context: NixContext): Promise<Found[]> {
  const set = installablesIn(await findPackageSet(cwd, context), [""]);
  const patterns = words.map((word) => literalSource(word));
  const json = await runLong({ args: ["search", "--json", "--quiet", ...set, "--", ...patterns] }, context);
  if (json === undefined) throw new ToolcribError("FAILED", "Too many packages match. Give a longer query.");
  const compare = byLikeness(words.join("-"));
  return Object.entries(listing.parse(JSON.parse(json || "{}")))
    .map(([path, { version, description }]) => ({
      name: path.replace(/^(legacyPackages|packages)\.[^.]+\./, ""),
      version: version || undefined,
      description: description?.slice(0, 200) || undefined,
    }))
    .sort((a, b) => compare(a.name, b.name));
}

/** Names that hold the word come first, and the shortest of those. */
function byLikeness(word: string): (a: string, b: string) => number {
  const misses = (name: string): number => Number(!name.toLowerCase().includes(word.toLowerCase()));
  return (a, b) => misses(a) - misses(b) || a.length - b.length;
}

function formatFound({ name, version, description, provides }: Found): string {
  return [name, version, provides && `(has ${provides})`, description && `- ${description}`].filter(Boolean).join(" ");
}
