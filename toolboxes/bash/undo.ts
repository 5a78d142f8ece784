import { undoInput, undoOutput } from "../../schemas/undo-tool.ts";
import { defineTool, ToolcribError } from "../kit/index.ts";

/** The host answers this one itself, since no sandbox can reach the checkpoints. */
export const undo = defineTool({
  name: "undo",
  summary: "Take back a call's changes to workspace files.",
  description: "A checkpoint holds all that changed while the call ran, the user's edits too, but no ignored folder.",
  tags: ["destructive"],
  input: undoInput,
  output: undoOutput,
  examples: [
    { description: "Take back the latest call that changed files", arguments: {} },
    { description: "Get one folder back", arguments: { paths: ["src"] } },
  ],
  async run() {
    throw new ToolcribError("UNAVAILABLE", "Only toolcrib has the checkpoints. Call bash_undo through toolcrib serve.");
  },
});
