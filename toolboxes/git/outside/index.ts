import type { Outside } from "../../../planner/outside.ts";
import { fillCredential } from "./credential.ts";
import { findGitGuards, listChildrenAgain } from "./guards.ts";
import { gitHistory } from "./history/history.ts";
import { gitIdentity } from "./identity.ts";
import { CONFIG_VARIABLES, gitMetadata } from "./metadata.ts";
import { recordOperatorsRepository } from "./operators-repository.ts";
import { gitRemotes, trustedRemotes } from "./remotes.ts";
import { gitSigning } from "./signing.ts";
import { standIn } from "./stand-in.ts";
import { findWorkingTrees } from "./working-trees.ts";

export const git: Outside = {
  probes: {
    "git-identity": gitIdentity,
    "git-metadata": gitMetadata,
    "git-remotes": gitRemotes,
    "git-signing": gitSigning,
  },
  keeper: { binary: "git", entry: ".git", findMetadata: findGitGuards, workingTrees: findWorkingTrees, trustedRemotes },
  history: gitHistory,
  answers: [fillCredential],
  standIn,
  variables: [...CONFIG_VARIABLES, "SSH_AUTH_SOCK", "GNUPGHOME"],
  propose: async (project) => (await import("./propose.ts")).proposeForGit(project),
  prepare: recordOperatorsRepository,
  lookAgain: listChildrenAgain,
};
