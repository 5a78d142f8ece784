import { closeSync, openSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openPipe } from "../../../toolboxes/kit/resident/pipes.ts";
import { createWorld } from "../../support/world.ts";

/** Lets streams do their work without giving the event loop a turn, so that no event from the kernel arrives. */
async function settle() {
  for (let tick = 0; tick < 10; tick++) await new Promise(process.nextTick);
}

test("a released pipe ends without an event from the kernel, unless a writer still holds it", async () => {
  const { root } = createWorld({ repo: false });
  const [free, held] = [openPipe(root, "from-command"), openPipe(root, "from-command")];
  const holder = openSync(held.path, "w");
  const heard = [];
  for (const { path, stream, release } of [free, held]) {
    stream().on("data", (bytes) => heard.push(String(bytes)));
    writeFileSync(path, "last words");
    release();
  }
  await settle();
  expect([heard, free.stream().readableEnded, held.stream().readableEnded]).toEqual([
    ["last words", "last words"],
    true,
    false,
  ]);
  closeSync(holder);
  held.stream().destroy();
});
