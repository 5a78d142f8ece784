import { join } from "node:path";
import type { FolderHistory, History, OpenHistory, ShellFiles } from "../../../../planner/history.ts";
import { readSmallFile } from "../../../../registry/links.ts";
import type { Site } from "../../../../registry/site.ts";
import { Watch } from "../../../../registry/watch.ts";
import { isInside, upFrom } from "../../../../system/paths.ts";
import { fromLatin1, toLatin1 } from "../../../../text/latin1.ts";
import { type GitLayout, gitLayoutAt } from "../../layout.ts";
import { findRepository } from "../repository.ts";
import { gitConfigFolder, userConfigFiles, userConfigPaths } from "../user-config.ts";
import { Checkout } from "./checkout.ts";
import { conversionRules, ignoreRules, isMatched, type Rule } from "./rules.ts";
import { findTracking } from "./tracking.ts";

/** What holds in one folder. */
interface Scope {
  checkout?: Checkout;
  ignored: Rule[];
  converted: Rule[];
}

const [IGNORE, ATTRIBUTES] = [".gitignore", ".gitattributes"];
const MAX_RULE_BYTES = 2 ** 20;

/** Git is never run for this: a repository's configuration can make it start programs and read other repositories. */
export const gitHistory: History = { entry: ".git", ruleFiles: [IGNORE, ATTRIBUTES], open, tracking: findTracking };

function open(site: Site, files: ShellFiles): OpenHistory {
  const checkouts = new Map<string, Checkout>();
  const scopes = new WeakMap<FolderHistory, Scope>();
  const usersText = (path: string): string => toLatin1(readSmallFile(path) ?? "");
  const configs = userConfigFiles(site, new Watch());
  const usersRules = (key: string, name: string): string =>
    usersText(userConfigPaths(site, configs, key).at(-1) ?? join(gitConfigFolder(site), name));

  const start = (folder: string, found?: GitLayout): Scope => {
    const layout = found && (Object.fromEntries(Object.entries(found).map(inLatin1)) as unknown as GitLayout);
    const known = checkouts.get(folder);
    const checkout = known?.layout.gitFolder === layout?.gitFolder ? known : layout && new Checkout(layout, files);
    if (checkout) checkouts.set(folder, checkout);
    else checkouts.delete(folder);
    const top = layout?.top ?? folder;
    const attributes = [usersText("/etc/gitattributes"), usersRules("attributesfile", "attributes")];
    return {
      checkout,
      ignored: ignoreRules(`${usersRules("excludesfile", "ignore")}\n${checkout?.text("info/exclude") ?? ""}`, top),
      converted: conversionRules([...attributes, checkout?.text("info/attributes")].join("\n"), top),
    };
  };

  /** The workspace may be a folder inside a repository. No script can write the folders above it. */
  const startAtWorkspace = (folder: string): Scope => {
    const layout = findRepository(site);
    const above = upFrom(site.workspace).filter(
      (path) => path !== site.workspace && layout && isInside(path, layout.top),
    );
    return above.reduceRight(
      (scope, path) => extend(scope, toLatin1(path), (name) => usersText(join(path, name))),
      start(folder, layout),
    );
  };

  return {
    enter(folder, names, parent) {
      const nested = parent && names.includes(".git") ? gitLayoutAt(fromLatin1(folder)) : undefined;
      const outer = nested ? start(folder, nested) : ((parent && scopes.get(parent)) ?? startAtWorkspace(folder));
      const scope = extend(outer, folder, (name) =>
        names.includes(name) ? (files.read(`${folder}/${name}`, MAX_RULE_BYTES)?.toString("latin1") ?? "") : "",
      );
      const history = describe(scope, folder);
      scopes.set(history, scope);
      return history;
    },
    news: () => [...checkouts.values()].flatMap((checkout) => checkout.news()),
  };
}

function inLatin1([key, path]: [string, string]): [string, string] {
  return [key, toLatin1(path)];
}

function extend(scope: Scope, folder: string, read: (name: string) => string): Scope {
  const [ignore, attributes] = [read(IGNORE), read(ATTRIBUTES)];
  if (!ignore && !attributes) return scope;
  return {
    checkout: scope.checkout,
    ignored: [...scope.ignored, ...ignoreRules(ignore, folder)],
    converted: [...scope.converted, ...conversionRules(attributes, folder)],
  };
}

function describe({ checkout, ignored, converted }: Scope, folder: string): FolderHistory {
  const inner = folder.slice((checkout?.layout.top.length ?? 0) + 1);
  return {
    archive: checkout,
    ignores: (name, isFolder) => isMatched(ignored, folder, name, isFolder),
    tracks: (name) => checkout?.index.tracks(inner, name) === true,
    idOf: (name) => (checkout?.lends ? checkout.index.idOf(inner, name) : undefined),
    vouch: (name, stats) =>
      checkout?.lends && !isMatched(converted, folder, name, false)
        ? checkout.index.vouch(inner, name, stats)
        : undefined,
  };
}
