import { z } from "zod";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import type { OciReference } from "./reference.ts";
import { badArtifact, type Download, noSuchArtifact, unreachable } from "./store.ts";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/;
const REQUEST_MS = 600_000;
const MAX_JSON_BYTES = 4 * 1024 * 1024;

const tokenAnswer = z.object({ token: z.string().optional(), access_token: z.string().optional() });

/** Reads from one repository of an OCI registry, and answers its authentication challenges. */
export class OciClient {
  private readonly reference: OciReference;
  private readonly download: Download;
  private authorization?: string;

  constructor(reference: OciReference, download: Download) {
    this.reference = reference;
    this.download = download;
    const token = download.site.env.TOOLCRIB_REGISTRY_TOKEN;
    this.authorization = token ? `Bearer ${token}` : undefined;
  }

  /** `path` starts below the repository. `what` names the thing in the error when it is not there. */
  async get(path: string, what: string, accept = "*/*"): Promise<Response> {
    const { registry, repository } = this.reference;
    const url = `${LOOPBACK.test(registry) ? "http" : "https"}://${registry}/v2/${repository}/${path}`;
    let response = await this.send(url, this.authorization, accept);
    if (response.status === 401) {
      await response.body?.cancel();
      this.authorization = await this.answer(response.headers.get("www-authenticate") ?? "");
      response = await this.send(url, this.authorization, accept);
    }
    if (response.ok) return response;
    await response.body?.cancel();
    throw response.status === 404 ? noSuchArtifact(what, "Check the repository and the tag.") : this.refusal(response);
  }

  async read(response: Response, limit = MAX_JSON_BYTES, onBytes?: (count: number) => void): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    let count = 0;
    const reader = response.body?.getReader();
    for (;;) {
      const chunk = (await reader?.read().catch((error) => this.fail(error)))?.value;
      if (!chunk) return Buffer.concat(chunks);
      count += chunk.length;
      if (count > limit) {
        await reader?.cancel();
        throw badArtifact(`the registry sent more than the ${limit} bytes expected`);
      }
      chunks.push(chunk);
      onBytes?.(count);
    }
  }

  private async answer(challenge: string): Promise<string | undefined> {
    const { TOOLCRIB_REGISTRY_USERNAME: user, TOOLCRIB_REGISTRY_PASSWORD: password = "" } = this.download.site.env;
    const basic = user ? `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` : undefined;
    const parameter = (name: string): string | undefined => new RegExp(`\\b${name}="([^"]*)"`).exec(challenge)?.[1];
    const realm = parameter("realm") ?? "";
    if (!/^bearer /i.test(challenge) || !URL.canParse(realm)) return basic;
    const url = new URL(realm);
    if (url.protocol !== "https:" && !(LOOPBACK.test(url.host) && LOOPBACK.test(this.reference.registry))) {
      throw new ToolcribError("DENIED", `The registry's token service ${url.origin} is not HTTPS. Tell its operator.`);
    }
    url.searchParams.set("service", parameter("service") ?? this.reference.registry);
    url.searchParams.set("scope", `repository:${this.reference.repository}:pull`);
    const response = await this.send(url.href, basic, "application/json");
    const body = await this.read(response);
    if (!response.ok) throw this.refusal(response);
    const { token, access_token } = parseJson(body, tokenAnswer, "token");
    return `Bearer ${token ?? access_token}`;
  }

  /** fetch drops the Authorization header when a redirect leaves the origin. */
  private send(url: string, authorization: string | undefined, accept: string): Promise<Response> {
    const signal = AbortSignal.any([this.download.signal, AbortSignal.timeout(REQUEST_MS)]);
    if (/[^ -~]/.test(authorization ?? "")) {
      throw new ToolcribError("INVALID_ARGUMENT", "The registry token holds a control character. Remove it.");
    }
    return fetch(url, { signal, headers: { accept, ...(authorization && { authorization }) } }).catch((error) =>
      this.fail(error),
    );
  }

  private fail(error: unknown): never {
    this.download.signal.throwIfAborted();
    throw unreachable(this.reference.registry, messageOf(error instanceof Error ? (error.cause ?? error) : error));
  }

  private refusal({ status }: Response): ToolcribError {
    if (status !== 401 && status !== 403) return unreachable(this.reference.registry, `it answered HTTP ${status}`);
    return new ToolcribError(
      "DENIED",
      `Access to ${this.reference.source} is denied. Check its name, and set TOOLCRIB_REGISTRY_TOKEN, or TOOLCRIB_REGISTRY_USERNAME and TOOLCRIB_REGISTRY_PASSWORD.`,
    );
  }
}

export function parseJson<Schema extends z.ZodType>(body: Buffer, schema: Schema, what: string): z.output<Schema> {
  try {
    return schema.parse(JSON.parse(body.toString()));
  } catch {
    throw badArtifact(`the registry's answer is not a valid ${what}`);
  }
}
