import { join } from "node:path";
import { z } from "zod";
import { defineAnswer } from "../../../planner/outside.ts";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { ToolcribError } from "../../../protocol/errors.ts";
import { findProgram } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import { Watch } from "../../../registry/watch.ts";
import { registryLogin } from "../questions.ts";
import { configFolder, readJson, runtimeFolder } from "./endpoint.ts";

type Login = z.input<typeof registryLogin.answer>;

const loginsFile = z.object({
  credsStore: z.string().optional(),
  credHelpers: z.record(z.string(), z.string()).default({}),
  auths: z
    .record(z.string(), z.object({ auth: z.string().optional(), identitytoken: z.string().optional() }))
    .default({}),
});
const helperAnswer = z.object({ Username: z.string(), Secret: z.string().min(1) });

/** The grant opens no file: it only lets the toolbox ask. */
export const dockerCredentials: Probe = { discover: () => ({ facts: { "docker-credentials": true } }) };

export const findLogin = defineAnswer(registryLogin, async ({ server }, { site, keepSecret }) => {
  const podmans = site.env.REGISTRY_AUTH_FILE || join(runtimeFolder(site), "containers/auth.json");
  for (const file of [
    join(configFolder(site), "config.json"),
    podmans,
    join(site.home, ".config/containers/auth.json"),
  ]) {
    const logins = readJson(file, loginsFile, site, new Watch());
    const login = logins && (await loginIn(logins, server, site));
    if (!login) continue;
    for (const secret of [login.password, login.identitytoken]) if (secret) keepSecret(secret);
    return login;
  }
  return {};
});

async function loginIn(
  { credsStore, credHelpers, auths }: z.output<typeof loginsFile>,
  server: string,
  site: Site,
): Promise<Login | undefined> {
  const hostOf = (address: string): string => address.replace(/^\w+:\/\/|\/.*/g, "");
  const entryIn = <Value>(table: Record<string, Value>): [string?, Value?] =>
    Object.entries(table).find(([key]) => hostOf(key) === hostOf(server)) ?? [];
  const [key = server, stored] = entryIn(auths);
  const helper = entryIn(credHelpers)[1] ?? credsStore;
  if (helper) return askHelper(`docker-credential-${helper}`, key, site);
  if (stored?.identitytoken) return { identitytoken: stored.identitytoken };
  const [username, password] = Buffer.from(stored?.auth ?? "", "base64")
    .toString()
    .split(/:(.*)/s);
  return password ? { username, password } : undefined;
}

/** A helper fails when it has no login for the registry. */
async function askHelper(program: string, server: string, site: Site): Promise<Login | undefined> {
  if (program.includes("/") || !findProgram(site, program)) {
    throw new ToolcribError(
      "UNAVAILABLE",
      `The credential helper ${program} is not on toolcrib's PATH, outside the workspace. The operator must put it there.`,
    );
  }
  const printed = await askProgram(site, [program, "get"], { input: server, timeoutMs: 30_000 });
  try {
    const { Username, Secret } = helperAnswer.parse(JSON.parse(printed ?? ""));
    return Username === "<token>" ? { identitytoken: Secret } : { username: Username, password: Secret };
  } catch {
    // The parser's own error would quote the secret.
    return undefined;
  }
}
