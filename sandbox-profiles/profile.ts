import { z } from "zod";
import { binaryName, grantsSchema } from "./grants.ts";

/** A profile's YAML file. Its name is the file's name. */
export const profileSchema = grantsSchema.extend({
  description: z.string().optional(),
  /** A probe in the host that finds further grants on this machine when the sandbox starts. */
  discover: z.string().optional(),
  /** Applies the profile to whichever toolbox owns this binary, so that a resource follows its owner. */
  for_owner_of: binaryName.optional(),
});

export type Profile = z.output<typeof profileSchema> & {
  name: string;
  file: string;
  /** `file:line` of a key. */
  locate(path: readonly PropertyKey[]): string;
};
