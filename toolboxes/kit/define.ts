import type { z } from "zod";
import { outdatedPreview, type Preview } from "../../protocol/preview.ts";
import { UNLISTED } from "../../protocol/tool-spec.ts";
import type {
  Advice,
  Fields,
  Finding,
  RefusedCommand,
  Rewrite,
  ScriptCommand,
  ToolResult,
  ToolSpec,
  Verdict,
} from "../../protocol/wire.ts";
import { describeInput, type StandsFor } from "../../schemas/input-hints.ts";
import { toClientSchema } from "../../schemas/json-schema.ts";
import { validate } from "../../schemas/validation.ts";
import type { ToolboxContext, ToolContext } from "./context.ts";

export interface ToolDefinition<Input extends z.ZodObject, Output extends z.ZodObject, Spec, Previewed = undefined> {
  name: string;
  /** One line. */
  summary: string;
  /** Shown after the summary. */
  description?: string;
  /** `read-only`, `destructive`, `idempotent` and `network` become MCP annotations. */
  tags?: string[];
  /** `false` keeps a rarely used tool out of MCP's listing. It stays a command, and can be called by name. */
  listed?: boolean;
  input: Input;
  output: Output;
  examples?: { description: string; arguments: z.input<Input>; expected_outcome?: string }[];
  /** What approval rules test in the place of the arguments. `preview` gives the values. */
  facts?: z.ZodObject;
  /** The approval rules of these tools hold for it too, unless it has one under its own name. */
  standsFor?: StandsFor;
  /**
   * Says what the call would do, and does none of it. It is called for the question to a person, and again just before
   * `run`, which is reached only if `text` and `facts` are still the same. `run` gets the whole value, to act on.
   */
  preview?(input: z.output<Input>, context: ToolContext<Spec>): Promise<Previewed> | Previewed;
  run(
    input: z.output<Input>,
    context: ToolContext<Spec>,
    previewed: Previewed,
  ): Promise<z.output<Output>> | z.output<Output>;
  /** The result as compact text. The default is JSON. */
  render?(output: z.output<Output>): string;
}

export interface Tool<Spec = Fields> {
  name: string;
  previews?: boolean;
  describe(toolbox: string): ToolSpec;
  /** Throws INVALID_ARGUMENT, naming each bad field. */
  check(toolbox: string, input: unknown): unknown;
  call(input: unknown, context: ToolContext<Spec>): Promise<ToolResult>;
}

export interface Provided {
  script: string;
  /** The shell keeps the script until one of these files changes, comes or goes. */
  inputs?: string[];
}

export interface Toolbox<Spec = Fields> {
  name: string;
  version: string;
  description?: string;
  /** Must equal the manifest's `canonical_for`. */
  canonicalFor?: string[];
  /** Validates the manifest's `spec`. */
  spec?: z.ZodType<Spec>;
  /** The keys that its tools pass to `requireApproval`, so that `toolcrib check` knows them. */
  requests?: string[];
  tools: Tool<NoInfer<Spec>>[];
  /** Turns a command that the shell refused into calls of these tools. */
  suggest?(command: RefusedCommand, context: ToolboxContext<Spec>): Advice | Promise<Advice>;
  /** Writes such a command as commands for the same script. Without it, `suggest` serves where it can. */
  rewrite?(command: ScriptCommand, context: ToolboxContext<Spec>): Rewrite | Promise<Rewrite>;
  /** A bash script that sets up a named environment. It runs in the shell's sandbox, not in this one. */
  environment?(
    request: { name: string; cwd: string; packages?: string[] },
    context: ToolContext<Spec>,
  ): Promise<string | Provided>;
  /** Further checks for `toolcrib doctor`. */
  diagnose?(context: ToolContext<Spec>): Promise<Finding[]>;
  /** For a shell: what it would decide about each script. */
  explain?(scripts: string[], context: ToolContext<Spec>): Promise<Verdict[]>;
  /** Clean-up when the toolbox is asked to stop. It has about two seconds. */
  stop?(): Promise<void> | void;
}

export function defineTool<
  Input extends z.ZodObject,
  Output extends z.ZodObject,
  Spec = unknown,
  Previewed extends Preview | undefined = undefined,
>(definition: ToolDefinition<Input, Output, Spec, Previewed>): Tool<Spec> {
  const { name, summary, description = "", tags = [], listed = true, examples = [] } = definition;
  let strict: z.ZodObject | undefined;
  const check = (toolbox: string, input: unknown): z.output<Input> => {
    strict ??= definition.input.strict();
    return validate(strict, input, `Bad arguments for ${toolbox}_${name}`) as z.output<Input>;
  };
  const previews = definition.preview !== undefined;
  return {
    name,
    previews,
    check,
    describe: (toolbox) => ({
      name: `${toolbox}.${name}`,
      summary,
      description,
      tags: listed ? tags : [...tags, UNLISTED],
      input_schema: describeInput(
        definition.input,
        previews ? { facts: definition.facts } : undefined,
        definition.standsFor,
      ),
      output_schema: toClientSchema(definition.output, "output"),
      examples,
    }),
    async call(input, given) {
      const relays = given.pipe && "stdout" in definition.output.shape;
      const context = relays ? { ...given, relay: given.pipe } : given;
      const checked = check(context.name, input);
      const previewed = await definition.preview?.(checked, context);
      const said = previewed && JSON.stringify({ text: previewed.text, facts: previewed.facts });
      if (context.onlyPreview) return { data: {}, text: said ?? "" };
      if (context.previewed && context.previewed !== said) throw outdatedPreview();
      const data = await definition.run(checked, context, previewed as Previewed);
      // With --json nobody reads the text, and the result may be large.
      if (context.whole && !context.pipe) return { data, text: "" };
      return { data, text: definition.render?.(data) ?? JSON.stringify(data) };
    },
  };
}

export function defineToolbox<Spec = Fields>(toolbox: Toolbox<Spec>): Toolbox<Spec> {
  return toolbox;
}
