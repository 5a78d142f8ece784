import { createHash } from "node:crypto";
import { ToolcribError } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import { type Instruction, unsupported } from "./dockerfile.ts";
import { expand, type Values } from "./variables.ts";

export interface RunScope {
  session: Session;
  values: Values;
  /** The checked name of a stage or an image. */
  source(name: string): Promise<string>;
}

const ALIASES = new Map([
  ["src", "source"],
  ["dst", "target"],
  ["destination", "target"],
  ["readonly", "ro"],
  ["readwrite", "rw"],
]);
const OPTIONS = new Map([
  ["bind", "target source from ro rw"],
  ["cache", "target source from ro rw id sharing mode uid gid"],
  ["tmpfs", "target size"],
]);
/** Nothing that an engine would split, unquote or expand again. */
const PLAIN = /^[\w@%+:./~-]*$/;

/** Writes a RUN's flags anew from what they were understood to mean. Any that is not known is refused. */
export async function checkRunFlags({ line, flags }: Instruction, scope: RunScope): Promise<string[]> {
  const checked: string[] = [];
  for (const flag of flags) {
    const mount = /^--mount=(.*)$/.exec(flag)?.[1];
    if (mount !== undefined) checked.push(...(await checkMount(expand(mount, scope.values), line, scope)));
    else if (flag === "--network=none") checked.push(flag);
    else if (flag !== "--network=default") {
      throw new ToolcribError(
        "DENIED",
        `RUN ${flag} on line ${line} is not allowed. A step can have --mount and --network=none.`,
      );
    }
  }
  return checked;
}

async function checkMount(mount: string, line: number, { session, source }: RunScope): Promise<string[]> {
  const options = new Map<string, string>();
  for (const field of mount.split(",")) {
    const [key = "", value = "true"] = field.split(/=(.*)/s, 2);
    options.set(ALIASES.get(key.toLowerCase()) ?? key.toLowerCase(), value);
  }
  const type = options.get("type") ?? "bind";
  options.delete("type");
  if (type === "secret" || type === "ssh") {
    const fact = `A build gets no ${type === "ssh" ? "SSH agent" : "secret"}, and the RUN on line ${line}`;
    if (/^(1|t|true)$/i.test(options.get("required") ?? ""))
      throw new ToolcribError("DENIED", `${fact} requires one. Ask the user to build it.`);
    session.context.notice(`${fact} ran without it.`);
    return [];
  }
  const known = OPTIONS.get(type)?.split(" ") ?? [];
  const [bad] = [...options].find(([key, value]) => !known.includes(key) || !PLAIN.test(value)) ?? [];
  if (bad !== undefined || !options.has("target")) {
    const fix = `Its type is bind, cache or tmpfs. It needs a target, and plain values for: ${known.join(", ")}.`;
    throw unsupported(`a mount with a bad ${bad ?? "target"} on line ${line}`, fix);
  }
  if (type === "bind" || options.has("source")) requireSafeSources(session, line);
  const from = options.get("from");
  if (from) options.set("from", await source(from));
  if (type === "cache") {
    // Otherwise a step could read and poison the caches of the user's own builds.
    const id = `${session.context.workspace}\0${options.get("id") ?? options.get("target")}`;
    options.set("id", `toolcrib-${createHash("sha256").update(id).digest("hex").slice(0, 32)}`);
  }
  // Podman takes a switch only without a value.
  const fields = [...options].flatMap(([key, value]) => {
    if (key !== "ro" && key !== "rw") return `${key}=${value}`;
    return /^(1|t|true)$/i.test(value) === (key === "ro") ? "ro" : "rw";
  });
  return [`--mount=${[`type=${type}`, ...fields].join(",")}`];
}

/** Podman's builder has followed symlinks in a mount's source out to the machine. */
function requireSafeSources({ podman }: Session, line: number): void {
  if (!podman || podman.localeCompare("5.4", "en", { numeric: true }) >= 0) return;
  throw new ToolcribError(
    "DENIED",
    `Podman before 5.4 can be led outside the context by a mount like the one on line ${line}. COPY the files instead.`,
  );
}
