import { basename, join, resolve } from "node:path";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Project, Proposal } from "../../../planner/project.ts";
import { entriesOf, readSmallFile } from "../../../registry/links.ts";
import { isExecutable } from "../../../registry/programs.ts";
import { SHELL } from "../../../registry/registry.ts";
import type { GitLayout } from "../layout.ts";
import { parseRemoteUrl } from "../remote-url.ts";
import { findRepository } from "./repository.ts";
import { expandHome } from "./user-config.ts";

type Config = [key: string, value: string][];

const HOOK_MANAGER =
  /^(\.husky\/|\.githooks\/|\.huskyrc|\.?lefthook\.(ya?ml|toml|json)$|\.pre-commit-config\.ya?ml$|\.simple-git-hooks\.|\.overcommit\.yml$)/;
const BUILT_IN_DRIVERS = ["filter=lfs", "merge=lfs", "merge=text", "merge=binary", "merge=union"];

const TEST_FILE = /(^|[/_.-])(tests?|specs?|e2e|conftest|t(?=\/))([/_.-]|$)|Tests?\.\w+$|\.bats$/;
const SOURCE_FILE = /\.([cm]?[jt]sx?|py|go|rs|rb|java|kt|php|pl|c|cc|cpp|cs|exs?|sh|bash|bats|t)$/;
/** As a program's name or a command line in a string, as a library that runs it, or as a command of a script. */
const RUNS_GIT =
  /["'`]git(["'`]| -?[a-zC])|simple-git|^[ \t]*(import git\b|from git import)|^[ \t]*(run )?git (-|init|add|commit|clone|config|checkout)/m;
/** A dependency that its installer fetches with git. package.json is left out, since it names its own repository so. */
const DEPENDENCY_FILE = /^(package-lock\.json|yarn\.lock|.*requirements.*\.txt|pyproject\.toml|CMakeLists\.txt)$/;
const FROM_GIT = /git\+(https?|ssh|file):\/\/|GIT_REPOSITORY/;
const MAX_FILES_READ = 5000;

export async function proposeForGit(project: Project): Promise<Proposal[]> {
  const repository = findRepository(project.site);
  const config = repository ? await readConfig(project, repository) : [];
  const [hook, driver] = repository
    ? [describeHook(project, repository, config), findDriver(project, repository, config)]
    : [];
  const remotes = config.flatMap(
    ([key, url]) => (/^remote\..*\.(push)?url$/.test(key) && parseRemoteUrl(url)?.host) || [],
  );
  const signs = ["commit.gpgsign", "tag.gpgsign"].find((key) =>
    /^(true|yes|on|1)$/i.test(settingOf(config, key) ?? ""),
  );
  const driving = findGitUser(project);
  const line = (key: Proposal["key"], value: string, reason: string): Proposal => ({
    toolbox: "git",
    key,
    value,
    reason,
  });
  return [
    remotes.length > 0 &&
      line(
        "profiles",
        "git-remotes",
        `Fetch from and push to ${[...new Set(remotes)].join(", ")}, with your credentials. A push still asks.`,
      ),
    hook && line("spec.hooks", "shell", hook),
    driver && line("spec.filters", "shell", `${driver}. It then runs, with the shell's access.`),
    signs && { ...line("profiles", "git-signing", `${signs} is on, so git needs your agent to sign.`), personal: true },
    driving && {
      ...line("profiles", "git-indirect", `${driving} runs git, which is otherwise masked.`),
      toolbox: SHELL,
    },
  ].flatMap((proposal) => proposal || []);
}

/** Listing it runs none of the programs that it names. */
async function readConfig({ site }: Project, { gitFolder }: GitLayout): Promise<Config> {
  const listed = (await askProgram(site, ["git", "--git-dir", gitFolder, "config", "--list", "-z"])) ?? "";
  return listed.split("\0").map((entry) => {
    const [key = "", value = "true"] = entry.split(/\n(.*)/s);
    return [key, value];
  });
}

function settingOf(config: Config, wanted: string): string | undefined {
  return config.findLast(([key]) => key === wanted)?.[1];
}

/** A hook manager's files count before it has installed anything. */
function describeHook(
  { site, files, read }: Project,
  { top, commonFolder }: GitLayout,
  config: Config,
): string | undefined {
  const named = settingOf(config, "core.hookspath");
  const folder = named ? resolve(top, expandHome(named, site)) : join(commonFolder, "hooks");
  const installed = entriesOf(folder).find((name) => !name.includes(".") && isExecutable(join(folder, name)));
  const active =
    (installed && join(folder, installed).replace(`${site.workspace}/`, "")) ??
    config.find(([key]) => /^hook\..+\.command$/.test(key))?.[0];
  const source =
    files.find((file) => HOOK_MANAGER.test(file)) ??
    active ??
    (/"(husky|simple-git-hooks|lefthook)"/.test(read("package.json")) ? "package.json" : undefined);
  const todo = active
    ? ""
    : " None is installed in this clone yet, which only you can do, as with npx husky or pre-commit install.";
  return source && `${source} sets up a hook. Hooks then run, with the shell's access.${todo}`;
}

function findDriver({ files, read }: Project, { commonFolder }: GitLayout, config: Config): string | undefined {
  const sources = [
    ...files.filter((file) => basename(file) === ".gitattributes").map((file) => [file, read(file)]),
    ["info/attributes", readSmallFile(join(commonFolder, "info/attributes")) ?? ""],
  ];
  const isProgram = (attribute: string): boolean =>
    attribute.startsWith("diff=")
      ? settingOf(config, `diff.${attribute.slice("diff=".length)}.textconv`) !== undefined
      : !BUILT_IN_DRIVERS.includes(attribute);
  for (const [file, text = ""] of sources) {
    const attribute = text
      .replace(/^\s*#.*/gm, "")
      .match(/(?<=[ \t])(filter|merge|diff)=\S+/g)
      ?.find(isProgram);
    if (attribute) return `${file} has ${attribute}, which names a program`;
  }
  return undefined;
}

function findGitUser({ files, read }: Project): string | undefined {
  const tests = files.filter((file) => TEST_FILE.test(file) && SOURCE_FILE.test(file)).slice(0, MAX_FILES_READ);
  const scripts = /"(pre|post)?test[^"\n]*": *"([^"\n]*[;&|(] *)?git /;
  return (
    tests.find((file) => RUNS_GIT.test(read(file))) ??
    (scripts.test(read("package.json")) ? "package.json" : undefined) ??
    files.find((file) => DEPENDENCY_FILE.test(basename(file)) && FROM_GIT.test(read(file)))
  );
}
