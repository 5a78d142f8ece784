import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { MAX_WAITING } from "../../../host/requests/leave.ts";
import { locateSite, workspaceStateFolder } from "../../../registry/site.ts";
import { connectGrpc } from "../../gateways/grpc-client.ts";
import { ANY_PORT, auditOf, connectHttp, serve } from "../../gateways/serving.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof serve>>;
let grpc: ReturnType<typeof connectGrpc>;
let folder: string;
beforeAll(async () => {
  world = createWorld({ shared: true, repo: false });
  const manifest = world.overlay("demo", 'run: [node, "${TOOLBOX_DIR}/main.mjs"]\napproval: { demo_note: ask }');
  writeFile(
    join(dirname(manifest), "main.mjs"),
    `import { appendFileSync } from "node:fs";
    import { defineTool, serveToolbox, z } from ${JSON.stringify(join(DIST, "kit.js"))};
    let previews = 0;
    const note = defineTool({
      name: "note", summary: "Note.", output: z.object({}),
      input: z.object({ file: z.string(), twice: z.boolean().optional(), restless: z.boolean().optional() }),
      preview: ({ file, restless }) => ({ text: "Add to " + file, line: "x", ...(restless && { text: "Take " + ++previews }) }),
      run({ file, twice }, context, { line }) {
        if (twice) context.requireApproval("demo_again", "Are you sure?");
        appendFileSync(context.workspace + "/" + file, line);
        return {};
      },
    });
    serveToolbox({ name: "demo", version: "1.0.0", tools: [note] });`,
  );
  server = await serve(world, ["--http", ANY_PORT, "--grpc", ANY_PORT]);
  grpc = connectGrpc(world, server.grpc);
  folder = join(
    workspaceStateFolder(locateSite({ dist: DIST, workspace: world.workspace, env: world.env })),
    "requests",
  );
});
beforeEach(() => rmSync(folder, { recursive: true, force: true }));
afterAll(() => world.dispose());

const notes = (file) =>
  existsSync(join(world.workspace, file)) ? readFileSync(join(world.workspace, file), "utf8") : "";
const idIn = (text) => /toolcrib approve (\w{8})/.exec(text)?.[1];
const refused = async (given, client = grpc) => idIn((await client.raw("demo.note", given)).error);
const approve = (id) => world.cli(["approve", id, "--yes"]);
const pending = async () => JSON.parse((await world.cli(["pending", "--json"])).stdout);

test("after approve the same call passes once, and no other call does", async () => {
  const id = await refused({ file: "a", twice: false });
  expect(await refused({ file: "a", twice: false })).toBe(id);
  expect(await pending()).toMatchObject([{ id, kind: "call", summary: "demo_note: Add to a" }]);
  expect((await approve(id)).stdout).toContain('"file": "a"');
  expect([await pending(), notes("a")]).toEqual([[], ""]);
  expect(await refused({ file: "b", twice: false })).toBeDefined();
  const stranger = connectGrpc(world, server.grpc, { headers: { "x-user-id": "other" } });
  expect(await refused({ file: "a", twice: false }, stranger)).toBeDefined();
  const racing = await Promise.all([1, 2, 3].map(() => refused({ twice: false, file: "a" })));
  expect([racing.filter(Boolean).length, notes("a"), notes("b")]).toEqual([2, "x", ""]);
  expect(auditOf(world).filter(({ request_id }) => request_id === id)).toMatchObject([
    { event: "request", outcome: "pending" },
    { event: "request", outcome: "approved", caller: { gateway: "cli" } },
    { event: "approval", outcome: "approved", by: "person" },
  ]);
});

test("a declined call does not run", async () => {
  await world.cli(["decline", await refused({ file: "declined" })]);
  expect(await pending()).toEqual([]);
  expect([await refused({ file: "declined" }), notes("declined")]).toEqual([expect.any(String), ""]);
});

test("a call with two questions needs each answered once", async () => {
  const given = { file: "two", twice: true };
  await approve(await refused(given));
  expect((await approve(await refused(given))).stdout).toContain("Are you sure?");
  expect([await refused(given), notes("two")]).toEqual([undefined, "x"]);
});

test("a command in a script leaves a request, and so does a client that declines unseen", async () => {
  await approve(idIn((await grpc.bash("demo_note --file script")).stderr));
  expect((await grpc.bash("demo_note --file script; demo_note --file script")).exit_code).toBe(1);
  const { raw } = await connectHttp(world, server.url, "2025", { ask: () => ({ action: "decline" }) });
  await approve(idIn((await raw("demo_note", { file: "unseen" })).content[0].text));
  await raw("demo_note", { file: "unseen" });
  expect([notes("script"), notes("unseen")]).toEqual(["x", "x"]);
});

test("a tool whose preview differs just before it would run does not run", async () => {
  const given = { file: "restless", restless: true };
  world.overlay(
    "demo",
    'run: [node, "${TOOLBOX_DIR}/main.mjs"]\napproval: { demo_note: { allow: { restless: true } } }',
  );
  expect((await grpc.raw("demo.note", given)).error).toMatch(/^APPROVAL_REQUIRED: What this call would do changed/);
  expect(notes("restless")).toBe("");
});

test("a loop cannot flood the list, and an old request makes room", async () => {
  const { stderr } = await grpc.bash(`for n in $(seq ${MAX_WAITING + 2}); do demo_note --file "n$n"; done`);
  expect(stderr).toContain("Too many calls wait already");
  const [first, ...others] = await pending();
  expect(others).toHaveLength(MAX_WAITING - 1);
  writeFile(join(folder, `${first.id}.json`), JSON.stringify({ ...first, time: "2020-01-01T00:00:00.000Z" }));
  const id = await refused({ file: "late" });
  expect((await pending()).map((request) => request.id)).toEqual([...others.map((request) => request.id), id]);
});

test("stored version 1 requests still open, and an approval that has run out passes nothing", async () => {
  const samples = join(import.meta.dirname, "../../fixtures/call-requests-v1");
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(samples))
    writeFile(join(folder, name), readFileSync(join(samples, name), "utf8").replaceAll("/project", world.workspace));
  expect(await pending()).toMatchObject([{ id: "000000a1" }]);
  await approve("000000a1");
  for (const file of ["waiting", "approved", "expired"]) await grpc.raw("demo.note", { file });
  expect(["waiting", "approved", "expired"].map(notes)).toEqual(["x", "x", ""]);
});
