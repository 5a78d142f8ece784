import { createWorld } from "../../support/world.ts";

/** `main` and `other` both change README.md. */
export function diverged() {
  const world = createWorld();
  for (const [text, args] of [
    ["theirs\n", ["-c", "other"]],
    ["ours\n", ["main"]],
  ]) {
    world.git("switch", ...args);
    world.write("README.md", text);
    world.git("commit", "-am", text);
  }
  return world;
}
