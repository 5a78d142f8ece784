import { messageOf } from "../../../protocol/errors.ts";
import { ToolcribError } from "../../kit/index.ts";
import { registryLogin } from "../questions.ts";
import { registryOf } from "../rules/reference.ts";
import { engineError } from "./errors.ts";
import type { Session } from "./session.ts";

const WANTS_LOGIN =
  /unauthorized|access denied|denied: |authentication required|auth credentials|authorization failed/i;

/** Pulls with the user's login for the image's registry, if that is granted, and says what to do when one is wanted. */
export async function withLogin(session: Session, name: string, pull: (login: object) => Promise<void>): Promise<void> {
  const { context, index } = session;
  const registry = registryOf(name);
  // The default registry's login is kept under the address of its index.
  const server = !registry || index.includes(`//index.${registry}/`) ? index : registry;
  const isGranted = context.facts["docker-credentials"] === true;
  let trouble = "";
  const login = await (isGranted && server ? context.ask(registryLogin, { server }) : Promise.resolve({})).catch(
    (error: unknown) => {
      // A public image needs no helper.
      trouble = messageOf(error);
      return {};
    },
  );
  try {
    // Given no login at all, not even an empty one, Podman would use those of the user that it runs as.
    await pull(Object.keys(login).length > 0 ? { ...login, serveraddress: server } : {});
  } catch (error) {
    const { code, message } = engineError(error);
    if (!WANTS_LOGIN.test(message)) throw error;
    const next = isGranted
      ? trouble || `If the image is private, the user must log in with: docker login ${registry ?? ""}`.trim()
      : "If the image is private, the operator can allow their logins with: toolcrib grant docker docker-credentials --here";
    throw new ToolcribError(code, `${message}\n${next}`);
  }
}
