import { existsSync, readFileSync } from "node:fs";
import { fileWith } from "../rules/stand-ins.ts";

interface Profile {
  defaultAction: string;
  syscalls: { names: string[]; action: string; errnoRet?: number }[];
}

/** Where Podman finds its own, in its order. */
const PROFILES = ["/etc/containers/seccomp.json", "/usr/share/containers/seccomp.json"];
/** With these a process can get a mount namespace that lacks its guards, and rename a guarded path there. */
const LEAVING = ["pivot_root", "unshare", "clone3", "open_tree", "open_tree_attr", "fsmount"];
/** For a Podman whose profile is built in. The shell is denied these too. */
const RISKY = ["add_key", "request_key", "keyctl", "bpf", "userfaultfd", "io_uring_setup"];
const ENOSYS = 38;

/** Podman's profile, unlike Docker's, lets a container make namespaces. Returns the file of one that does not. */
export function writeProfileForWriters(scratch: string): string {
  const found = PROFILES.find((file) => existsSync(file));
  const own: Profile = found
    ? JSON.parse(readFileSync(found, "utf8"))
    : { defaultAction: "SCMP_ACT_ALLOW", syscalls: [{ names: RISKY, action: "SCMP_ACT_ERRNO" }] };
  const syscalls = [
    ...own.syscalls.map((rule) => ({ ...rule, names: rule.names.filter((name) => !LEAVING.includes(name)) })),
    { names: LEAVING, action: "SCMP_ACT_ERRNO", errnoRet: ENOSYS },
  ].filter(({ names }) => names.length > 0);
  return fileWith(JSON.stringify({ ...own, syscalls }), scratch);
}
