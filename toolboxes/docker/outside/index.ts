import { defineAnswer, type Outside } from "../../../planner/outside.ts";
import { shellLink } from "../ports/question.ts";
import { dockerCredentials, findLogin } from "./credentials.ts";
import { dockerEngine } from "./engine.ts";
import { podmanAliases } from "./podman.ts";

export const docker: Outside = {
  probes: { "docker-engine": dockerEngine, "docker-credentials": dockerCredentials },
  answers: [findLogin, defineAnswer(shellLink, (_, { linkToShell }) => linkToShell())],
  aliases: podmanAliases,
  variables: ["DOCKER_HOST", "DOCKER_CONTEXT", "DOCKER_CONFIG", "DOCKER_CERT_PATH", "REGISTRY_AUTH_FILE"],
};
