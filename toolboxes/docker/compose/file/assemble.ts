import { didYouMean } from "../../../../text/did-you-mean.ts";
import { dotenvIn, type Sources, withDotenv } from "./find.ts";
import { interpolateTree, type Variables } from "./interpolate.ts";
import { merge, normalizeService } from "./merge.ts";
import { parseTree } from "./parse.ts";
import { locate, type Reach, readNamed, type SourceFile } from "./paths.ts";
import { childOf, entriesOf, itemsOf, longForm, mistake, type Node, textOf } from "./tree.ts";

const MAX_FILES = 100;
const MAX_EXTENDS = 20;
const MAX_SERVICES = 500;

interface Assembly {
  reach: Reach;
  variables: Variables;
  /** Every file that was parsed, which also ends a circle of `include`. */
  parsed: string[];
  /** The files that `extends` names, by path. */
  bases: Map<string, Node>;
}

/** One tree for the whole project: interpolated, with `include` and `extends` followed and the files merged. */
export function assemble({ folder, files, variables }: Sources, reach: Reach, parsed: string[] = []): Node | undefined {
  const assembly: Assembly = { reach, variables, parsed, bases: new Map() };
  let whole: Node | undefined;
  for (const file of files) {
    const tree = load(file, folder, assembly);
    for (const entry of itemsOf(childOf(tree, "include"))) {
      const included = include(longForm(entry, "path"), assembly);
      if (included) whole = merge(whole, included);
    }
    const own = new Map(entriesOf(tree));
    const services = childOf(tree, "services");
    own.delete("include");
    if (services) {
      const extended = [...entriesOf(services)].map(([name, node]) => [name, extend(node, tree, assembly)] as const);
      own.set("services", { ...services, value: new Map(extended) });
    }
    whole = merge(whole, { ...tree, value: own });
  }
  return whole;
}

function load({ path, text, origin }: SourceFile, folder: string, { reach, variables, parsed }: Assembly): Node {
  if (parsed.push(path) > MAX_FILES) {
    throw mistake({ origin }, `the project reads over ${MAX_FILES} files. Check whether one includes itself.`);
  }
  const tree = parseTree(text, { ...origin, folder });
  const services = childOf(tree, "services");
  if (services && entriesOf(services).size > MAX_SERVICES) {
    throw mistake(services, `there are over ${MAX_SERVICES}. Split the file.`);
  }
  return interpolateTree(tree, { lookUp: (name) => variables.get(name), review: reach.review });
}

/** An included project has its own folder and `.env`, and its name does not count. */
function include(entry: Node, { reach, variables, parsed }: Assembly): Node | undefined {
  return reach.review.section(entry, (take) => {
    const read = (key: string): SourceFile[] => itemsOf(take(key)).flatMap((node) => readNamed(node, reach) ?? []);
    const [files, envFiles, directory] = [read("path"), read("env_file"), take("project_directory")];
    const folder = directory ? locate(directory, reach) : files[0]?.origin.folder;
    if (!folder) return undefined;
    const own = withDotenv(variables, envFiles.length > 0 ? envFiles : dotenvIn(folder, reach), reach);
    const tree = assemble({ folder, files, variables: own }, reach, parsed);
    return tree && { ...tree, value: new Map([...entriesOf(tree)].filter(([key]) => key !== "name")) };
  });
}

function extend(given: Node, tree: Node, assembly: Assembly, depth = 0): Node {
  const service = normalizeService(given);
  const link = childOf(service, "extends");
  if (!link) return service;
  if (depth > MAX_EXTENDS) throw mistake(link, `it leads in a circle, or through over ${MAX_EXTENDS} services.`);
  const own = { ...service, value: new Map([...entriesOf(service)].filter(([key]) => key !== "extends")) };
  const [name, file] = ["service", "file"].map((key) => childOf(longForm(link, "service"), key));
  if (!name) throw mistake(link, 'name a "service".');
  const home = file ? baseFile(file, assembly) : tree;
  if (!home) return own;
  const services = entriesOf(childOf(home, "services"));
  const base = services.get(textOf(name));
  if (!base) throw mistake(name, `there is no such service.${didYouMean(textOf(name), services.keys())}`);
  return merge(extend(base, home, assembly, depth + 1), own) ?? own;
}

function baseFile(node: Node, assembly: Assembly): Node | undefined {
  const { reach, bases } = assembly;
  const path = locate(node, reach);
  if (!path || bases.has(path)) return bases.get(path ?? "");
  const file = readNamed(node, reach);
  if (file) bases.set(path, load(file, file.origin.folder, assembly));
  return bases.get(path);
}
