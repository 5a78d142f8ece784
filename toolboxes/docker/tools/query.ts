import { commandResult, defineTool, OutputCapture, z } from "../../kit/index.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { text } from "../fields.ts";
import { inspect } from "../query/inspect.ts";
import { listContainers, listImages, listVolumes } from "../query/listings.ts";
import { readQuery } from "../query/read-query.ts";
import { printListing } from "../query/table.ts";
import type { Context } from "../spec.ts";

const LISTINGS = new Map([
  ["ps", listContainers],
  ["images", listImages],
  ["volume ls", listVolumes],
]);

export const query = defineTool({
  name: "query",
  summary: "Print what docker ps, images, volume ls or inspect prints.",
  description: "With -q, --filter and simple --format templates.",
  tags: ["read-only"],
  listed: false,
  input: z.object({ args: z.array(text).min(1).describe("The words after docker") }),
  output: commandResult.omit({ exit_code: true, timed_out: true }),
  examples: [{ description: "Only the names", arguments: { args: ["ps", "--format", "{{.Names}}"] } }],
  run({ args }, context: Context) {
    const asked = readQuery(args);
    return withEngine(context, QUICK_MS, async (session) => {
      const listing = await LISTINGS.get(asked.name)?.(session, asked);
      const printed = listing ? printListing(listing, asked) : await inspect(session, asked);
      const capture = new OutputCapture(context);
      await capture.write("stdout", Buffer.from(printed));
      return capture.finish();
    });
  },
  render: ({ stdout }) => stdout,
});
