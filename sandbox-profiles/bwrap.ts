import { ToolcribError } from "../protocol/errors.ts";
import { isInside } from "../system/paths.ts";
import { accessAt, type Policy, type Rule } from "./policy.ts";

/** Each sandbox has its own, so a grant of / does not reach into these. */
export const PRIVATE_FOLDERS = ["/proc", "/dev", "/tmp", "/var/tmp"];

/** bwrap stops at 9,000 arguments. The rest is left for the variables and the command. */
const MAX_ARGUMENTS = 8700;

/** The options that make bwrap enforce a policy. The command, its folder and its environment are the caller's. */
export function bwrapArguments(policy: Policy): string[] {
  const rules = policy.rules.filter(({ path, access }) => !(access === "none" && PRIVATE_FOLDERS.includes(path)));
  const above = rules.filter(({ path }) => PRIVATE_FOLDERS.some((own) => own !== path && isInside(own, path)));
  const links = policy.links.filter(({ path }) => accessAt(policy.rules, path) === "none");
  const scaffolds = tmpEntries(policy)
    .map(({ path }) => path)
    .filter((entry) => ![...rules, ...links].some(({ path }) => path === entry));
  const empty = rules
    .filter((rule) => rule.access === "none" && rule.folder && rule.path !== "/")
    .map(({ path }) => path);
  const options = [
    ...["--unshare-user", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try"],
    ...(policy.network === "open" ? [] : ["--unshare-net"]),
    // As root, bwrap keeps every capability unless told otherwise.
    ...["--cap-drop", "ALL", "--new-session", "--die-with-parent", "--clearenv"],
    ...above.flatMap(mount),
    ...["--proc", "/proc", "--dev", "/dev"],
    ...temporaryFolders(policy).flatMap(([path, source]) => ["--bind", source, path]),
    ...scaffolds.flatMap((path) => ["--tmpfs", path]),
    ...rules.filter((rule) => !above.includes(rule)).flatMap(mount),
    ...links.flatMap(({ path, target }) => ["--symlink", target, path]),
    ...policy.masks.flatMap(({ path, script }) => ["--ro-bind", script, path]),
    // Last, because bwrap creates mount points in these. Left writable, they would swallow writes silently.
    ...[...empty, ...scaffolds, ...(above[0]?.path === "/" ? [] : ["/"])].flatMap((path) => ["--remount-ro", path]),
  ];
  if (options.length <= MAX_ARGUMENTS) return options;
  throw new ToolcribError(
    "UNAVAILABLE",
    `Nothing ran, because this sandbox needs ${rules.length} mounts, which is more than bwrap takes. The operator ` +
      "can list them with toolcrib check, and grant or guard whole folders instead of single files.",
  );
}

/**
 * The entries of the private /tmp and /var/tmp that lead to mounts. Each becomes a mount point itself, so that the sandbox cannot
 * swap it for a symlink which the next bwrap would follow. The caller clears whatever else has taken their place.
 */
export function tmpEntries(policy: Policy): { path: string; outside: string }[] {
  return temporaryFolders(policy).flatMap(([folder, source]) => {
    if (accessAt(policy.rules, folder) !== "none") return [];
    const below = [...policy.rules, ...policy.links].filter(({ path }) => path !== folder && isInside(path, folder));
    const names = new Set(below.map(({ path }) => path.slice(folder.length + 1).split("/", 1)[0]));
    return [...names].map((name) => ({ path: `${folder}/${name}`, outside: `${source}/${name}` }));
  });
}

function temporaryFolders({ tmp, varTmp }: Policy): [path: string, source: string][] {
  return Object.entries({ "/tmp": tmp, ...(varTmp && { "/var/tmp": varTmp }) });
}

function mount({ path, access, folder, device, source = path }: Rule): string[] {
  if (device) return ["--dev-bind", source, path];
  if (access === "write") return ["--bind", source, path];
  if (access === "read") return ["--ro-bind", source, path];
  // Devices are off on this mount, so opening the file fails instead of reading as empty.
  return folder ? ["--perms", "0111", "--tmpfs", path] : ["--ro-bind", "/dev/null", path];
}
