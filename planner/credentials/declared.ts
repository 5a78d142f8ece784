import { dirname } from "node:path";
import { passesThroughWorkspace } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { expandVariables, type Layer, type Toolbox } from "../../registry/toolbox.ts";
import type { CredentialGrant } from "../../sandbox-profiles/credentials.ts";
import { combine, type Found } from "../probes/probe.ts";
import { commandProblem, commandSecret } from "./command.ts";
import { fitsInHeader, knownSecret, type Secret, standInFor } from "./credential.ts";

/** Where an entry is written. */
interface Declaration {
  origin: string;
  file: string;
  mayRunCommands: boolean;
}

/** The rules and the variables for a toolbox's `sandbox.credentials`. It runs no command. */
export function declaredCredentials(toolbox: Toolbox, site: Site): Found {
  const { credentials, env: passed } = toolbox.grants;
  return combine(
    credentials.map((grant): Partial<Found> => {
      const { env: name, command: _, ...scope } = grant;
      const declaration = declarationOf(grant, toolbox, site);
      const { origin } = declaration;
      const secret = secretOf(grant, declaration, site);
      const found = { hosts: grant.hosts, credentials: [{ ...scope, name, origin }] };
      if (typeof secret === "string") return { ...found, warnings: [`${origin}: ${name} is left out: ${secret}.`] };
      const standIn = standInFor(toolbox.name, name, site.env[name]?.trim());
      const twice = `${origin}: ${name} is under env too, which does nothing: the sandbox gets a stand-in. Remove it there.`;
      return {
        ...found,
        credentials: [{ ...scope, name, origin, standIn, secret }],
        env: { [name]: standIn },
        warnings: passed.includes(name) ? [twice] : [],
      };
    }),
  );
}

/** A string says why there is none. */
function secretOf({ env, command }: CredentialGrant, declaration: Declaration, site: Site): Secret | string {
  if (!command) {
    const value = site.env[env]?.trim();
    if (!value) return "it is not set in toolcrib's own environment. Set it where the client starts toolcrib";
    return fitsInHeader(value) ? knownSecret(value) : "its value is not one line of at most 16 KB";
  }
  if (!declaration.mayRunCommands)
    return "a command counts only in your own or a trusted manifest. To accept this one, copy the entry into your overlay";
  const words = command.map((word) => expandVariables(word, site, dirname(declaration.file)));
  return commandProblem(site, words) ?? commandSecret(site, words);
}

function declarationOf(grant: CredentialGrant, { layers, profiles }: Toolbox, site: Site): Declaration {
  const indexIn = (list: readonly CredentialGrant[] = []): number =>
    list.findIndex((other) => JSON.stringify(other) === JSON.stringify(grant));
  const written = [
    ...layers.map((layer) => ({
      index: indexIn(layer.value.sandbox?.credentials),
      source: layer,
      key: ["sandbox", "credentials"],
      mayRunCommands: mayRunCommands(layer, site),
    })),
    // Profiles come only from the package and the user's own folder.
    ...profiles.map((source) => ({
      index: indexIn(source.credentials),
      source,
      key: ["credentials"],
      mayRunCommands: true,
    })),
  ].filter(({ index }) => index >= 0);
  const found = written.findLast((entry) => entry.mayRunCommands) ?? written.at(-1);
  if (!found) return { origin: "sandbox.credentials", file: "/", mayRunCommands: false };
  const { source, key, index } = found;
  return { origin: source.locate([...key, index]), file: source.file, mayRunCommands: found.mayRunCommands };
}

function mayRunCommands({ origin, file, trustedAt }: Layer, site: Site): boolean {
  return (
    origin === "built-in" || trustedAt !== undefined || (origin !== "installed" && !passesThroughWorkspace(site, file))
  );
}
