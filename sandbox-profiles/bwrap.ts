import { ToolcribError } from "../protocol/errors.ts";
import { isInside } from "../system/paths.ts";
import { accessAt, type Policy, type Rule } from "./policy.ts";

/** Each sandbox has its own, so a grant of / does not reach into these. */
export const PRIVATE_FOLDERS = ["/proc", "/dev", "/tmp"];

/** bwrap stops at 9,000 arguments. The rest is left for the variables and the command. */
const MAX_ARGUMENTS = 8700;

/** The options that make bwrap enforce a policy. The command, its folder and its environment are the caller's. */
export function bwrapArguments(policy: Policy): string[] {
  const root = policy.rules.filter(({ path }) => path === "/");
  const rules = policy.rules.filter(
    ({ path, access }) => path !== "/" && !(access === "none" && PRIVATE_FOLDERS.includes(path)),
  );
  const links = policy.links.filter(({ path }) => accessAt(policy.rules, path) === "none");
  const scaffolds = tmpEntries(policy).filter((entry) => ![...rules, ...links].some(({ path }) => path === entry));
  const empty = rules.filter((rule) => rule.access === "none" && rule.folder).map(({ path }) => path);
  const options = [
    ...["--unshare-user", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try"],
    ...(policy.network === "open" ? [] : ["--unshare-net"]),
    // As root, bwrap keeps every capability unless told otherwise.
    ...["--cap-drop", "ALL", "--new-session", "--die-with-parent", "--clearenv"],
    ...root.flatMap(mount),
    ...["--proc", "/proc", "--dev", "/dev", "--bind", policy.tmp, "/tmp"],
    ...scaffolds.flatMap((path) => ["--tmpfs", path]),
    ...rules.flatMap(mount),
    ...links.flatMap(({ path, target }) => ["--symlink", target, path]),
    ...policy.masks.flatMap(({ path, script }) => ["--ro-bind", script, path]),
    // Last, because bwrap creates mount points in these. Left writable, they would swallow writes silently.
    ...[...empty, ...scaffolds, ...(root.length > 0 ? [] : ["/"])].flatMap((path) => ["--remount-ro", path]),
  ];
  if (options.length <= MAX_ARGUMENTS) return options;
  throw new ToolcribError(
    "UNAVAILABLE",
    `Nothing ran, because this sandbox needs ${rules.length} mounts, which is more than bwrap takes. The operator ` +
      "can list them with toolcrib check, and grant or guard whole folders instead of single files.",
  );
}

/**
 * The entries of the private /tmp that lead to mounts. Each becomes a mount point itself, so that the sandbox cannot
 * swap it for a symlink which the next bwrap would follow. The caller clears whatever else has taken their place.
 */
export function tmpEntries(policy: Policy): string[] {
  if (accessAt(policy.rules, "/tmp") !== "none") return [];
  const below = [...policy.rules, ...policy.links].filter(({ path }) => path !== "/tmp" && isInside(path, "/tmp"));
  return [...new Set(below.map(({ path }) => path.split("/", 3).join("/")))];
}

function mount({ path, access, folder, source = path }: Rule): string[] {
  if (access === "write") return ["--bind", source, path];
  if (access === "read") return ["--ro-bind", source, path];
  // Devices are off on this mount, so opening the file fails instead of reading as empty.
  return folder ? ["--perms", "0111", "--tmpfs", path] : ["--ro-bind", "/dev/null", path];
}
