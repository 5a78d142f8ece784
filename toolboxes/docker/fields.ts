import { ROLE } from "../../schemas/input-hints.ts";
import { z } from "../kit/index.ts";

// Refinements rather than patterns, which would be repeated in every client's tool listing.
const NAME = /^[a-zA-Z0-9][\w.-]{0,127}$/;

export const text = z.string().refine((value) => !value.includes("\0"), "it cannot hold a NUL character");
export const containerId = z.string().refine((id) => NAME.test(id), "expected a container's name or id");
export const variables = z.array(text.refine((entry) => /^[^=]+=/.test(entry), "expected NAME=value")).optional();

/** A volume's name, or a path that starts with a dot or a slash. Without either, the volume is anonymous. */
export const VOLUME = /^(?:([a-zA-Z0-9][\w.-]{0,63}|[./][^:]*):)?(\/[^:]*)(?::(ro|rw))?$/;

export const volume = text
  .refine((entry) => VOLUME.test(entry), "expected NAME:/path or ./FOLDER:/path, with :ro or :rw after it if you like")
  .meta({ [ROLE]: "dotted" });

export const user = z.string().refine((name) => /^[\w.-]+(:[\w.-]+)?$/.test(name), "expected USER or USER:GROUP");

export const port = z
  .string()
  .refine(
    (entry) => /^(\d+:)?\d+$/.test(entry) && entry.split(":").every((part) => +part >= 1 && +part <= 65535),
    "expected PORT or HOST_PORT:PORT. The address is always 127.0.0.1",
  );
