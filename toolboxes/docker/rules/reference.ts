import { literalSource } from "../../../text/literal-source.ts";
import { ToolcribError } from "../../kit/index.ts";

export interface Reference {
  /** With its registry, when it has one. */
  name: string;
  tag?: string;
  digest?: string;
}

const REGISTRY = /^([a-z\d][a-z\d.-]*|\[[a-f\d:]+\])(:\d{1,5})?$/i;
const COMPONENT = /^[a-z\d]+((\.|__?|-+)[a-z\d]+)*$/;
const PARTS = /^([^@]+?)(?::(\w[\w.-]{0,127}))?(?:@(sha256:[a-f\d]{64}|sha512:[a-f\d]{128}))?$/;

export function parseReference(text: string): Reference {
  const [, name = "", tag, digest] = (text.length <= 512 && PARTS.exec(text)) || [];
  const registry = registryOf(name);
  const path = name.split("/").slice(registry ? 1 : 0);
  if ((!registry || REGISTRY.test(registry)) && path.every((part) => COMPONENT.test(part)))
    return { name, tag, digest };
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `${JSON.stringify(text)} is not an image reference. Write [registry[:port]/]name[:tag][@sha256:digest], with the name in lower case.`,
  );
}

/** As the engine reads it: a digest wins over a tag, and no tag means `latest`. */
export function formatReference({ name, tag = "latest", digest }: Reference): string {
  return digest ? `${name}@${digest}` : `${name}:${tag}`;
}

export function requirePinned({ name, tag, digest }: Reference): void {
  if (digest || (tag && tag !== "latest")) return;
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `Pulling ${name} needs a pinned reference, not a bare name or "latest". Use ${name}:VERSION or ${name}@sha256:DIGEST.`,
  );
}

/** A pattern is compared with the name as written, alone and with its tag or digest. */
export function requireAllowed(reference: Reference, patterns: string[] | undefined): void {
  const full = formatReference(reference);
  const matches = (pattern: string): boolean => {
    // `alpine*` must not admit a registry named alpine.example.
    if (registryOf(reference.name) && !pattern.includes("/") && pattern !== "*") return false;
    const literals = pattern.split("*").map(literalSource);
    const expression = new RegExp(`^${literals.join(".*")}$`);
    return expression.test(reference.name) || expression.test(full);
  };
  if (!patterns || patterns.some(matches)) return;
  throw new ToolcribError(
    "DENIED",
    `${full} is not among the allowed images (${patterns.join(", ") || "none"}). Use one of those, or ask the operator to add it to spec.allow_images in the docker manifest.`,
  );
}

export function registryOf(name: string): string | undefined {
  const [first = "", ...rest] = name.split("/");
  return rest.length > 0 && (/[.:]/.test(first) || first === "localhost") ? first : undefined;
}
