import { z } from "../kit/index.ts";

// Refinements rather than patterns, which would be repeated in every client's tool listing.
const NAME = /^[a-zA-Z0-9][\w.-]{0,127}$/;

export const text = z.string().refine((value) => !value.includes("\0"), "it cannot hold a NUL character");
export const containerId = z.string().refine((id) => NAME.test(id), "expected a container's name or id");
export const variables = z.array(text.refine((entry) => /^[^=]+=/.test(entry), "expected NAME=value")).optional();

export const volume = text.refine(
  (entry) => /^[a-zA-Z0-9][\w.-]{0,63}:\/[^:]+(:ro)?$/.test(entry),
  'expected NAME:/path or NAME:/path:ro. No host folder can be mounted but the workspace, with "workspace"',
);

export const port = z
  .string()
  .refine(
    (entry) => /^(\d+:)?\d+$/.test(entry) && entry.split(":").every((part) => +part >= 1 && +part <= 65535),
    "expected PORT or HOST_PORT:PORT. The address is always 127.0.0.1",
  );
