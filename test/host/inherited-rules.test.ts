import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

test("a rule against running containers holds for Compose, until Compose has a rule of its own", async () => {
  const world = createWorld();
  world.write("compose.yaml", "services: {db: {image: 'busybox:1'}}");
  const { fail, call } = await world.connect();
  const codeUnder = async (approval, action) => {
    world.overlay("docker", `approval: ${approval}`);
    return (await fail("docker_compose", { action, services: ["db"], ...(action === "exec" && { command: ["id"] }) }))
      .code;
  };
  // With no engine, a call that is let through is UNAVAILABLE.
  expect([
    await codeUnder('{docker_run: deny, "*": allow}', "up"),
    await codeUnder("{run: {allow: {image: 'node:*'}, otherwise: deny}}", "up"),
    await codeUnder("{docker_exec: ask}", "exec"),
    await codeUnder("{docker_exec: ask}", "up"),
    await codeUnder("{docker_run: deny, docker_compose: allow}", "up"),
  ]).toEqual(["DENIED", "APPROVAL_REQUIRED", "APPROVAL_REQUIRED", "UNAVAILABLE", "UNAVAILABLE"]);
  world.overlay("docker", "approval: {docker_run: deny}");
  expect((await call("docker_compose", { action: "config" })).stdout).toContain("busybox");
});
