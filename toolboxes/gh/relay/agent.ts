import { readdirSync, readFileSync } from "node:fs";
import { type ClientRequest, request as httpRequest, type RequestOptions } from "node:http";
import { Agent, request as httpsRequest } from "node:https";
import { join } from "node:path";
import { createSecureContext, rootCertificates, type SecureContext } from "node:tls";
import { HttpsProxyAgent } from "https-proxy-agent";

const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

let tls: { agent: RequestOptions["agent"]; secureContext: SecureContext } | undefined;

/** Starts a request through the sandbox's proxy. A kept connection may just be closing, and a write cannot be sent again, so each has its own. */
export function send(url: URL, options: RequestOptions): ClientRequest {
  const { HTTPS_PROXY, https_proxy: proxy = HTTPS_PROXY } = process.env;
  if (url.protocol === "http:")
    return proxy
      ? httpRequest(proxy, { ...options, agent: false, path: url.href, ...proxyLogin(proxy, options) })
      : httpRequest(url, options);
  tls ??= {
    agent: proxy ? new HttpsProxyAgent(proxy) : new Agent(),
    secureContext: createSecureContext({ ca: [...rootCertificates, ...machineCertificates()] }),
  };
  return httpsRequest(url, { ...options, ...tls });
}

/** Where the loopback is shared, the proxy wants a password. */
function proxyLogin(proxy: string, { headers }: RequestOptions): RequestOptions {
  const { username, password } = new URL(proxy);
  const login = username && { "proxy-authorization": `Basic ${btoa(`${username}:${password}`)}` };
  return { auth: null, headers: { ...headers, ...login } };
}

/** Node has a list of its own, and gh trusts what the machine does. */
function machineCertificates(): string[] {
  const { SSL_CERT_FILE, SSL_CERT_DIR = "", NODE_EXTRA_CA_CERTS } = process.env;
  const inFolders = SSL_CERT_DIR.split(":").flatMap((folder) =>
    attempt(() => readdirSync(folder).map((name) => join(folder, name))),
  );
  const files = [...(SSL_CERT_FILE ? [SSL_CERT_FILE] : SYSTEM_BUNDLES), ...inFolders, NODE_EXTRA_CA_CERTS ?? ""];
  return files.flatMap((file) => attempt(() => [readFileSync(file, "utf8")]));
}

function attempt(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}
