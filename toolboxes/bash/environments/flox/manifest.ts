import { existsSync, readFileSync } from "node:fs";
import { parse } from "smol-toml";
import { messageOf } from "../../../../protocol/errors.ts";
import { validate } from "../../../../schemas/validation.ts";
import { ToolcribError, z } from "../../../kit/index.ts";

const variables = z.record(z.string(), z.string()).default({});
const text = z.string().nullish();
const systems = z.array(z.string()).nullish();

const service = z.object({
  command: z.string(),
  vars: variables.nullish(),
  "is-daemon": z.boolean().nullish(),
  shutdown: z.object({ command: z.string() }).nullish(),
  systems,
});

/** The parts that an activation uses. Flox has more keys, and adds to them, so others are let through. */
const manifest = z.object({
  install: z.record(z.string(), z.object({ systems })).default({}),
  vars: variables,
  hook: z.object({ "on-activate": text }).default({}),
  profile: z.object({ common: text, bash: text }).default({}),
  /** Beside the services there can be a setting, such as `auto-start`. */
  services: z.record(z.string(), service.or(z.boolean())).default({}),
  options: z.object({ systems, activate: z.object({ mode: text }).nullish() }).default({}),
  include: z.object({ environments: z.array(z.unknown()).default([]) }).optional(),
});

const lockedPackage = z.object({
  install_id: z.string(),
  system: z.string(),
  priority: z.number().default(5),
  outputs: variables,
  // Packages from the catalog have the first spelling, and those from flakes the second.
  outputs_to_install: z.array(z.string()).nullish(),
  "outputs-to-install": z.array(z.string()).nullish(),
  store_path: text,
});

const lock = z.object({ manifest: z.unknown().optional(), packages: z.array(lockedPackage).default([]) });

export type Manifest = z.output<typeof manifest>;
export type ServiceDefinition = z.output<typeof service>;
export type LockedPackage = z.output<typeof lockedPackage>;

export const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;

export function isForThisSystem(item: { systems?: string[] | null }): boolean {
  return item.systems?.includes(SYSTEM) ?? true;
}

/** A manifest that includes others is read from the lock, where Flox has merged them. */
export function readManifest(file: string, lockFile: string): { manifest: Manifest; packages?: LockedPackage[] } {
  const own = read(manifest, file, parse);
  const locked = existsSync(lockFile) ? read(lock, lockFile, JSON.parse) : undefined;
  const packages = locked?.packages.filter(({ system }) => system === SYSTEM);
  if (!own.include?.environments.length) return { manifest: own, packages };
  if (locked) return { manifest: validate(manifest, locked.manifest, `Cannot read ${lockFile}`), packages };
  throw new ToolcribError("UNAVAILABLE", `${file} includes others and has no lock. Ask the user to run: flox activate`);
}

function read<Schema extends z.ZodType>(
  schema: Schema,
  file: string,
  decode: (text: string) => unknown,
): z.output<Schema> {
  try {
    return validate(schema, decode(readFileSync(file, "utf8")), "It does not fit Flox's format");
  } catch (error) {
    throw new ToolcribError("FAILED", `Cannot read ${file}. ${messageOf(error)}`);
  }
}
