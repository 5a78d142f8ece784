import { z } from "zod";
import { parseHostPattern } from "./hosts.ts";
import { limitsSchema } from "./limits.ts";

export const PATH_VARIABLES = ["WORKSPACE", "HOME", "TMPDIR", "TOOLBOX_DIR"] as const;

/** A list, where a single value stands for a list of one and an empty key for an empty list. */
export function listOf<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> {
  return z.preprocess((value) => (value === null ? [] : Array.isArray(value) ? value : [value]), z.array(item));
}

export const pathTemplate = z
  .string({ error: (issue) => (issue.input === null ? 'a bare ~ means "nothing" in YAML; write "~"' : undefined) })
  .check((context) => {
    const message = pathProblem(context.value);
    if (message) context.issues.push({ code: "custom", message, input: context.value });
  });

const plainPath = pathTemplate.refine((path) => !/\*|!\(/.test(path), "expected one folder's path, with no wildcard");

export const binaryName = z
  .string()
  .regex(/^[\w+@][\w.+@-]*$/, "expected a binary's bare name such as git, with no folder, space or comma");

const hostPattern = z
  .string()
  .refine(parseHostPattern, "expected host, *.host or host:port, with no scheme or path, one to an entry");
const port = z.preprocess(
  (value) => (typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value),
  z.int().min(1).max(65535),
);
const variableName = z
  .string()
  .regex(/^[A-Za-z_]\w*$/, "expected a variable's name alone; its value comes from toolcrib's own environment")
  .refine((name) => !/^(TOOLCRIB_|CODEFLY_AGENT_)/.test(name), "toolcrib's own variables never enter a sandbox");

const someOf = <Item extends z.ZodType>(item: Item, what: string): z.ZodType<z.output<Item>[]> =>
  listOf(item).refine((items) => items.length > 0, `expected at least one ${what}`);

const credential = z.strictObject({
  env: variableName,
  command: someOf(z.union([z.string(), z.number().transform(String)]), "word")
    .refine(([program = ""]) => !/^[\w.-]+\s/.test(program), "expected a list of words, such as [pass, show, api]")
    .optional(),
  hosts: someOf(hostPattern, "host"),
  methods: someOf(
    z
      .string()
      .toUpperCase()
      .regex(/^[A-Z-]+$/, "expected one HTTP method, such as GET"),
    "method",
  ).optional(),
  paths: someOf(
    z.string().regex(/^\/[^?#]*$/, "expected a path such as /v1, with no host or query"),
    "path",
  ).optional(),
});

/** The keys of a manifest's `sandbox` block, which are also the keys of a profile. */
export const grantsSchema = z
  .strictObject({
    read_paths: listOf(pathTemplate).describe("Paths that it can read."),
    write_paths: listOf(pathTemplate).describe("Paths that it can read and write."),
    protect_paths: listOf(pathTemplate).describe("Read-only, even inside a write path."),
    hide_paths: listOf(pathTemplate).describe("Unreadable, even inside a read path."),
    quarantine_paths: listOf(pathTemplate).describe(
      "Protected, and moved out of the workspace if a sandbox creates one.",
    ),
    checkout_folders: listOf(plainPath).describe(
      "Writable in a protected folder. Each folder in one is guarded like the workspace.",
    ),
    toolchains: z.boolean().describe("Read-only access to the install roots behind PATH."),
    within_shell: z.boolean().describe("In the workspace, it reads and writes only what bash does."),
    network: z.enum(["deny", "loopback", "open"]).describe("Direct network access."),
    allow_hosts: listOf(hostPattern).describe("host, *.host or host:port, through the filtering proxy."),
    unknown_hosts: z
      .enum(["deny", "ask"])
      .describe("With ask, a connection to any other host waits while a person is asked."),
    publish_ports: listOf(port).describe("Ports inside, reachable on the machine's loopback."),
    host_ports: listOf(port).describe("Loopback ports of the machine, reachable inside."),
    unix_sockets: listOf(pathTemplate).describe("Sockets that this toolbox alone can reach."),
    devices: listOf(pathTemplate).describe("Devices that it can use, or folders of them in /dev."),
    allow_binaries: listOf(binaryName).describe("Binaries of other owners left unmasked here."),
    env: listOf(variableName).describe("Names of the variables passed in. All others are dropped."),
    credentials: listOf(credential)
      .readonly()
      .describe("Secrets that the proxy adds to requests. The sandbox gets a stand-in."),
    limits: z.preprocess((value) => value ?? {}, limitsSchema).describe("Bounds on memory, processes and file size."),
    profiles: listOf(z.string()).describe("Named bundles of these keys, added on top."),
  })
  .partial();

export type PartialGrants = z.output<typeof grantsSchema>;
export type Grants = Required<PartialGrants>;

export const NO_GRANTS: Grants = {
  read_paths: [],
  write_paths: [],
  protect_paths: [],
  hide_paths: [],
  quarantine_paths: [],
  checkout_folders: [],
  toolchains: false,
  within_shell: false,
  network: "deny",
  allow_hosts: [],
  unknown_hosts: "deny",
  publish_ports: [],
  host_ports: [],
  unix_sockets: [],
  devices: [],
  allow_binaries: [],
  env: [],
  credentials: [],
  limits: {},
  profiles: [],
};

/** Adds grants on top of others: lists join, a switch that is on stays on, the wider network wins, and a limit that is set stays. */
export function addGrants(base: Grants, extra: PartialGrants): Grants {
  const sum: Record<string, unknown> = { ...base };
  for (const [key, value] of Object.entries(extra)) {
    const before = sum[key];
    if (Array.isArray(before) && Array.isArray(value)) sum[key] = [...new Set([...before, ...value])];
    if (value === true || value === "ask") sum[key] = value;
  }
  const widest = (["open", "loopback"] as const).find((mode) => base.network === mode || extra.network === mode);
  return { ...(sum as Grants), network: widest ?? "deny", limits: { ...extra.limits, ...base.limits } };
}

function pathProblem(path: string): string | undefined {
  const unknown = [...path.matchAll(/\$\{([^}]*)\}/g)].find(([, name]) => !PATH_VARIABLES.some((v) => v === name));
  if (unknown)
    return `${unknown[0]} is not a variable here; use ${PATH_VARIABLES.map((v) => `\${${v}}`).join(", ")} or ~`;
  if (!/^(\/|~(\/|$)|\$\{)/.test(path)) return `"${path}" is not absolute; start it with \${WORKSPACE}/, ~/ or /`;
  if (path.includes("**")) return "** would walk the whole tree at every start; name each level with *";
  if (path.includes("\0")) return "a path cannot hold a NUL character";
  return undefined;
}
