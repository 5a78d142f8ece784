// Git starts this in the place of a hook, a filter or a driver. It runs nothing: it passes the request to the toolbox
// that started git, which has the companion do the work.
import { connect } from "node:net";

const [path = "", kind = "", name, ...args] = process.argv.slice(2);
const env = Object.fromEntries(Object.entries(process.env).filter(([key]) => /^GIT_(?!CONFIG|REMOTE)/.test(key)));
const toolbox = connect({ path, allowHalfOpen: true }).on("error", () => process.exit(1));
toolbox.write(`${JSON.stringify({ kind, name, args, cwd: process.cwd(), env })}\n`);
if (/^(hook|filter)$/.test(kind)) process.stdin.pipe(toolbox);
else toolbox.end();
// These two print. The others are answered with one byte, their status.
if (/^(filter|textconv)$/.test(kind)) toolbox.on("end", () => process.stdin.destroy()).pipe(process.stdout);
else toolbox.on("data", (answer: Buffer) => process.exit(answer[0])).on("end", () => process.exit(1));
