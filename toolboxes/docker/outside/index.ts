import { defineAnswer, type Outside } from "../../../planner/outside.ts";
import { shellLink } from "../ports/question.ts";
import { dockerEngine } from "./engine.ts";

export const docker: Outside = {
  probes: { "docker-engine": dockerEngine },
  answers: [defineAnswer(shellLink, (_, { linkToShell }) => linkToShell())],
  variables: ["DOCKER_HOST", "DOCKER_CONTEXT", "DOCKER_CONFIG", "DOCKER_CERT_PATH"],
};
