import { existsSync } from "node:fs";
import { posix } from "node:path";
import type { Mount } from "../model.ts";
import { locate } from "./paths.ts";
import { denyReaching } from "./reaching.ts";
import { declaration, type Reading } from "./reading.ts";
import type { Take } from "./review.ts";
import { flagOf, itemsOf, longForm, mistake, type Node, textOf } from "./tree.ts";
import { sizeOf } from "./values.ts";

/** A mount that is checked only if no later one takes its target. */
interface Candidate {
  target: string;
  read(): Mount | undefined;
}

interface Volume {
  type: string;
  source?: string;
  target: string;
  modes: string[];
}

/** Among the modes of a bind whose source is made if it is missing, as that of every short form is. */
const CREATE = "create_host_path";
const TMPFS_OPTION = /^(r[ow]|(no)?exec|nosuid|nodev|noatime|(size|mode|uid|gid)=\w+)$/;

export function readMounts(take: Take, reading: Reading): Mount[] {
  const all = [
    ...itemsOf(take("volumes")).map((node) => volumeAt(node, reading)),
    ...itemsOf(take("tmpfs")).map((node) => tmpfsAt(node, reading)),
    ...itemsOf(take("secrets")).map((node) => fileAt(node, "secrets", reading)),
    ...itemsOf(take("configs")).map((node) => fileAt(node, "configs", reading)),
  ];
  return [...new Map(all.map(({ target, read }) => [target, read])).values()].flatMap((read) => read() ?? []);
}

function volumeAt(node: Node, reading: Reading): Candidate {
  const { type, source, modes, ...given } = node.value instanceof Map ? longVolume(node, reading) : shortVolume(node);
  const target = targetOf(node, given.target);
  const read_only = modes.includes("ro") || (modes.includes("rw") ? false : undefined);
  const read = (): Mount | undefined => {
    if (modes.some((mode) => /^r?(shared|slave)$/.test(mode))) {
      return void reading.review.deny(node, "mounts never propagate between a container and the machine");
    }
    if (type === "tmpfs") return { type, target, options: modes.join() };
    if (type === "volume") {
      if (modes.includes("nocopy")) reading.review.ignore(node, "nocopy");
      if (source) checkVolume(declaration("volumes", source, node, reading), reading);
      return { type, source: source || undefined, target, read_only };
    }
    if (type !== "bind") return void reading.review.deny(node, "only a volume, a bind or a tmpfs is mounted");
    if (!source) throw mistake(node, "a bind needs a source.");
    const path = locate(node, reading, source);
    const bind = modes.includes(CREATE) ? { create_host_path: true as const } : undefined;
    return path ? { type, source: path, target, read_only, bind } : undefined;
  };
  return { target, read };
}

function shortVolume(node: Node): Volume {
  const [source = "", target, modes, extra] = textOf(node).split(":");
  if (target === undefined) return { type: "volume", target: source, modes: [] };
  if (!source || extra !== undefined) throw mistake(node, "expected SOURCE:TARGET or SOURCE:TARGET:ro.");
  return {
    type: /^[.~]|\//.test(source) ? "bind" : "volume",
    source,
    target,
    modes: [CREATE, ...(modes?.split(",") ?? [])],
  };
}

function longVolume(node: Node, { review }: Reading): Volume {
  return review.section(node, (take) => {
    const [type = "volume", source, target = ""] = ["type", "source", "target"].map(take).map((n) => n && textOf(n));
    const readOnly = take("read_only");
    const modes = [
      readOnly && (flagOf(readOnly) ? "ro" : "rw"),
      ...review.section(take("bind"), (inner) => [
        inner("propagation")?.value,
        flagOf(inner("create_host_path")) && CREATE,
      ]),
      review.section(take("volume"), (inner) => {
        const subpath = inner("subpath");
        if (subpath) throw mistake(subpath, "a part of a volume cannot be mounted. Use a volume of its own.");
        return flagOf(inner("nocopy")) && "nocopy";
      }),
      ...review.section(take("tmpfs"), (inner) => {
        const [size, mode] = [inner("size"), inner("mode")];
        return [size && `size=${sizeOf(size)}`, mode && `mode=${octalOf(mode)}`];
      }),
    ].filter((mode) => typeof mode === "string");
    return { type, source, target, modes: type === "tmpfs" ? modes.filter((mode) => TMPFS_OPTION.test(mode)) : modes };
  });
}

function checkVolume(node: Node, { review }: Reading): void {
  review.section(node, (take) => denyReaching("volume", take, review));
}

function tmpfsAt(node: Node, { review }: Reading): Candidate {
  const [path = "", written = ""] = textOf(node).split(/:(.*)/s);
  const target = targetOf(node, path);
  const options = written.split(",").filter(Boolean);
  const other = options.find((option) => !TMPFS_OPTION.test(option));
  if (other) review.ignore(node, `the option ${other.slice(0, 50)}`);
  const kept = options.filter((option) => TMPFS_OPTION.test(option)).join();
  return { target, read: () => ({ type: "tmpfs", target, options: kept }) };
}

function fileAt(node: Node, kind: "secrets" | "configs", reading: Reading): Candidate {
  const { review, variables } = reading;
  const [source, path = source] = review.section(longForm(node, "source"), (take) => [take("source"), take("target")]);
  if (!source || !path) throw mistake(node, 'name a "source".');
  const target = targetOf(node, posix.resolve(kind === "secrets" ? "/run/secrets" : "/", textOf(path)));
  const read = (): Mount | undefined =>
    review.section(declaration(kind, textOf(source), node, reading), (take) => {
      denyReaching("file", take, review);
      const [file, content, variable] = ["file", "content", "environment"].map(take);
      if (content) return { type: "content", content: textOf(content), target };
      if (variable) {
        const value = variables.get(textOf(variable));
        if (value === undefined)
          throw mistake(variable, 'this variable is not set. Set it in .env, or in "variables".');
        return { type: "content", content: value, target };
      }
      if (!file && !take("external")) throw mistake(node, 'its declaration needs "file", "content" or "environment".');
      const found = file && locate(file, reading);
      if (file && found && !existsSync(found)) throw mistake(file, "there is no such file. Create it.", "NOT_FOUND");
      return found ? { type: "bind", source: found, target, read_only: true } : undefined;
    });
  return { target, read };
}

function targetOf(node: Node, path: string): string {
  const target = posix.resolve("/", path);
  if (target === "/" || target.includes(":"))
    throw mistake(node, "expected a path in the container, without a colon and other than /.");
  return target;
}

/** YAML's `0755` and `0o755` are octal, and its `493` is the same number. */
function octalOf(node: Node): string {
  const text = textOf(node);
  if (/^0o?[0-7]{1,4}$/.test(text)) return text.replace("o", "");
  if (/^\d{1,4}$/.test(text)) return Number(text).toString(8);
  throw mistake(node, "expected a mode such as 01777.");
}
