import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { servedTools } from "./placement/served.ts";
import { spec } from "./spec.ts";
import { rewrite } from "./suggest/rewrite.ts";
import { suggest } from "./suggest/suggest.ts";
import { add } from "./tools/add.ts";
import { apply } from "./tools/apply.ts";
import { blame } from "./tools/blame.ts";
import { branch } from "./tools/branch.ts";
import { clone } from "./tools/clone.ts";
import { commit } from "./tools/commit.ts";
import { config } from "./tools/config.ts";
import { diff } from "./tools/diff.ts";
import { fetch } from "./tools/fetch.ts";
import { init } from "./tools/init.ts";
import { log } from "./tools/log.ts";
import { merge } from "./tools/merge.ts";
import { mv } from "./tools/mv.ts";
import { push } from "./tools/push.ts";
import { query } from "./tools/query.ts";
import { refs } from "./tools/refs.ts";
import { remote } from "./tools/remote.ts";
import { reset } from "./tools/reset.ts";
import { restore } from "./tools/restore.ts";
import { rm } from "./tools/rm.ts";
import { show } from "./tools/show.ts";
import { stash } from "./tools/stash.ts";
import { status } from "./tools/status.ts";
import { switchTo } from "./tools/switch.ts";
import { tag } from "./tools/tag.ts";
import { worktree } from "./tools/worktree.ts";

serveToolbox(
  defineToolbox({
    name: "git",
    version: "1.0.0",
    description: "Typed git tools.",
    canonicalFor: ["git"],
    spec,
    tools: servedTools([
      status,
      diff,
      log,
      show,
      blame,
      refs,
      query,
      add,
      restore,
      commit,
      switchTo,
      merge,
      branch,
      tag,
      stash,
      reset,
      apply,
      init,
      clone,
      fetch,
      push,
      remote,
      config,
      rm,
      mv,
      worktree,
    ]),
    suggest,
    rewrite,
  }),
);
