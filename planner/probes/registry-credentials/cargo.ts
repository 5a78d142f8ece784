import { join } from "node:path";
import { parse } from "smol-toml";
import { type Fields, isFields } from "../../../protocol/wire.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { combine, type Found, type ProbeInput } from "../probe.ts";
import { forReading, httpUrl, readSettings } from "./login.ts";

/** Where an index usually sends cargo for a crate. */
const FILES = ["/**/download", "/**/*.crate"];

/** Only a sparse registry asks for a token to read. The default registry's is for publishing, and stays out. */
export function cargoLogins(input: ProbeInput): Partial<Found> {
  const { env, home } = input.site;
  const folder = env.CARGO_HOME || join(home, ".cargo");
  const tables = ["credentials", "credentials.toml", "config", "config.toml"].map((name) =>
    registriesIn(readSettings(input, join(folder, name))),
  );
  const inVariables = Object.keys(env).flatMap((name) => /^CARGO_REGISTRIES_(\w+)_TOKEN$/.exec(name)?.[1] ?? []);
  const names = [...tables.flatMap(Object.keys), ...inVariables];
  return combine(
    [...new Set(names.map(inCapitals))].map((registry): Partial<Found> => {
      const variable = (key: string): string => `CARGO_REGISTRIES_${registry}_${inCapitals(key)}`;
      const entries = tables.flatMap(Object.entries).filter(([name]) => inCapitals(name) === registry);
      const setting = (key: string): string =>
        String(env[variable(key)] ?? entries.map(([, entry]) => isFields(entry) && entry[key]).find(Boolean) ?? "");
      const url = httpUrl(/^sparse\+(.*)/.exec(setting("index"))?.[1] ?? "");
      // Some registries want a scheme in front of the token.
      const [, scheme = "", secret] = /^((?:Bearer|Basic) )?(.+)$/is.exec(setting("token")) ?? [];
      if (!url || !secret) return {};
      const { standIn, found } = forReading(input, { manager: "cargo", url, secret, paths: [url.pathname, ...FILES] });
      return {
        ...found,
        env: {
          [variable("index")]: withoutCredentials(setting("index")),
          [variable("token")]: scheme + standIn,
          // cargo sends no token to an index unless a provider is named.
          [variable("credential-provider")]: "cargo:token",
        },
      };
    }),
  );
}

function registriesIn(text: string): Fields {
  try {
    const { registries } = parse(text);
    return isFields(registries) ? registries : {};
  } catch {
    return {};
  }
}

function inCapitals(name: string): string {
  return name.toUpperCase().replaceAll("-", "_");
}
