// Times commands in a process of its own. Forking costs more in a larger process, so spawning from the one that holds
// the MCP clients would raise the floor. With a path as its argument, it wraps each command with that sandbox library.
import { spawn } from "node:child_process";

const library = process.argv[2] && (await import(process.argv[2])).SandboxManager;
await library?.initialize({
  network: { allowedDomains: [], deniedDomains: [] },
  filesystem: { denyRead: [], allowWrite: ["."], denyWrite: [] },
});

process.on("disconnect", async () => {
  await library?.reset();
  process.exit();
});
process.on("message", async ({ argv }) => {
  const start = performance.now();
  const [program, ...args] = library ? ["sh", "-c", await library.wrapWithSandbox(argv[0])] : argv;
  const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (bytes) => (output += bytes));
  child.on("close", (status) => process.send({ ms: performance.now() - start, status, output: output.slice(-2000) }));
});
const env = { ...process.env };
process.send("ready");
