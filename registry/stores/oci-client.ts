import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { LOOPBACK, parseJson, StoreHttp } from "./http.ts";
import type { OciReference } from "./reference.ts";
import { type Download, noSuchArtifact, unreachable } from "./store.ts";

const tokenAnswer = z.object({ token: z.string().optional(), access_token: z.string().optional() });

/** Reads from one repository of an OCI registry, and answers its authentication challenges. */
export class OciClient {
  readonly http: StoreHttp;
  private readonly reference: OciReference;
  private readonly download: Download;
  private authorization?: string;

  constructor(reference: OciReference, download: Download) {
    this.reference = reference;
    this.download = download;
    this.http = new StoreHttp(reference.registry, download);
    const token = download.site.env.TOOLCRIB_REGISTRY_TOKEN;
    this.authorization = token ? `Bearer ${token}` : undefined;
  }

  /** `path` starts below the repository. `what` names the thing in the error when it is not there. */
  async get(path: string, what: string, accept = "*/*"): Promise<Response> {
    const { registry, repository } = this.reference;
    const url = `${LOOPBACK.test(registry) ? "http" : "https"}://${registry}/v2/${repository}/${path}`;
    let response = await this.http.get(url, accept, this.authorization);
    if (response.status === 401) {
      await response.body?.cancel();
      this.authorization = await this.answer(response.headers.get("www-authenticate") ?? "");
      response = await this.http.get(url, accept, this.authorization);
    }
    if (response.ok) return response;
    await response.body?.cancel();
    throw response.status === 404 ? noSuchArtifact(what, "Check the repository and the tag.") : this.refusal(response);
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
    const response = await this.http.get(url.href, "application/json", basic);
    const body = await this.http.read(response);
    if (!response.ok) throw this.refusal(response);
    const { token, access_token } = parseJson(body, tokenAnswer, "token");
    return `Bearer ${token ?? access_token}`;
  }

  private refusal({ status }: Response): ToolcribError {
    if (status !== 401 && status !== 403) return unreachable(this.reference.registry, `it answered HTTP ${status}`);
    return new ToolcribError(
      "DENIED",
      `Access to ${this.reference.source} is denied. Check its name, and set TOOLCRIB_REGISTRY_TOKEN, or TOOLCRIB_REGISTRY_USERNAME and TOOLCRIB_REGISTRY_PASSWORD.`,
    );
  }
}
