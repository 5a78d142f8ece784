import { answerOpening } from "../gateways/mcp/opening.ts";

if (process.argv.includes("serve")) answerOpening();
import("./run.ts");
