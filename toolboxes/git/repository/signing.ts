import { existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { captureProcess } from "../../kit/index.ts";
import type { GitSigningFacts } from "../facts.ts";
import { expandHome } from "../spec.ts";
import { configValue } from "./config.ts";
import type { GitOptions } from "./program.ts";
import type { Repository } from "./repository.ts";

let gnupgHome = "";

/** Lets git sign through the user's agents, when the `git-signing` profile grants them. */
export async function signing(git: Repository): Promise<GitOptions> {
  const facts = git.context.facts["git-signing"] as GitSigningFacts | undefined;
  if (!facts) return {};
  const publicKey = facts.public_keys[expandHome(configValue(git.config, "user.signingkey") ?? "", git.context)];
  if (facts.gnupg && !existsSync(gnupgHome)) {
    gnupgHome = mkdtempSync(join(tmpdir(), "gnupg-"));
    writeFileSync(join(gnupgHome, "S.gpg-agent"), `%Assuan%\nsocket=${facts.gnupg.socket}\n`);
    await captureProcess(git.context, {
      argv: ["gpg", "--batch", "--import"],
      env: { GNUPGHOME: gnupgHome },
      stdin: facts.gnupg.public_keys,
    });
  }
  return {
    env: { SSH_AUTH_SOCK: facts.agent, GNUPGHOME: gnupgHome || undefined },
    settings: publicKey ? [["user.signingKey", `key::${publicKey}`]] : [],
  };
}
