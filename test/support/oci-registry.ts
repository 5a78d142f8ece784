import { execFileSync, spawn } from "node:child_process";
import { createHash, randomUUID, sign, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { writeFile } from "./world.ts";

export const LOGIN = { TOOLCRIB_REGISTRY_USERNAME: "reader", TOOLCRIB_REGISTRY_PASSWORD: "secret" };

/** A gzipped tar of entries such as `{name, text}` and `{name, type: "symlink", linkname}`. */
export async function archiveOf(entries) {
  const archive = pack();
  for (const { text, ...header } of entries) archive.entry(header, text ?? "");
  archive.finalize();
  return gzipSync(await buffer(archive));
}

/** The real docker-registry on a loopback port, behind a token service that knows one login. */
export async function startRegistry(world) {
  const [key, certificate, storage] = ["key.pem", "cert.pem", "storage"].map((name) => join(world.root, name));
  const request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"];
  execFileSync("openssl", [...request, "-keyout", key, "-out", certificate], { stdio: "ignore" });
  const tokenFor = (name, actions) => {
    const now = Math.floor(Date.now() / 1000);
    const header = {
      typ: "JWT",
      alg: "RS256",
      x5c: [new X509Certificate(readFileSync(certificate)).raw.toString("base64")],
    };
    const access = [{ type: "repository", name, actions }];
    const claims = { iss: "test", aud: "test", sub: "test", nbf: now - 60, exp: now + 600, jti: randomUUID(), access };
    const body = [header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
    return `${body}.${sign("sha256", Buffer.from(body), readFileSync(key)).toString("base64url")}`;
  };
  const tokens = createServer(({ url, headers }, response) => {
    if (headers.authorization !== `Basic ${btoa("reader:secret")}`) return response.writeHead(401).end();
    const [, name] = new URL(url, "http://localhost").searchParams.get("scope").split(":");
    response.end(JSON.stringify({ token: tokenFor(name, ["pull"]) }));
  }).listen(0, "127.0.0.1");
  await once(tokens, "listening");
  world.defer(() => tokens.close());
  const realm = `http://127.0.0.1:${tokens.address().port}/token`;
  const config = {
    version: "0.1",
    storage: { filesystem: { rootdirectory: storage } },
    http: { addr: "127.0.0.1:0" },
    auth: { token: { realm, service: "test", issuer: "test", rootcertbundle: certificate } },
  };
  const file = writeFile(join(world.root, "registry.yml"), JSON.stringify(config));
  const child = spawn("docker-registry", ["serve", file], { env: world.env, stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  const stop = () => child.kill() && exited;
  world.defer(stop);
  const address = await new Promise((resolve, reject) => {
    let log = "";
    exited.then(() => reject(new Error(log)));
    child.stderr.on("data", (text) => {
      log += text;
      const found = /listening on (127\.0\.0\.1:\d+)\D/.exec(log)?.[1];
      if (found) resolve(found);
    });
  });

  const sender =
    (repository) =>
    async (method, url, body, type = "application/octet-stream") => {
      const headers = { authorization: `Bearer ${tokenFor(repository, ["pull", "push"])}`, "content-type": type };
      const response = await fetch(new URL(url, `http://${address}/v2/${repository}/`), { method, body, headers });
      if (!response.ok) throw new Error(await response.text());
      return response.headers.get("location");
    };
  const manifests = new Map();
  async function putManifest(repository, tag, manifest) {
    const body = JSON.stringify({ schemaVersion: 2, ...manifest });
    await sender(repository)("PUT", `manifests/${tag}`, body, manifest.mediaType);
    const digest = `sha256:${createHash("sha256").update(body).digest("hex")}`;
    manifests.set(tag, { mediaType: manifest.mediaType, digest, size: body.length });
    return digest;
  }

  /** `platforms` gives `os/architecture` for each tag that was pushed before. Returns the index's digest. */
  function pushIndex(repository, tag, platforms) {
    const entries = Object.entries(platforms).map(([pushed, name]) => {
      const [os, architecture] = name.split("/");
      return { ...manifests.get(pushed), platform: { os, architecture } };
    });
    return putManifest(repository, tag, { mediaType: "application/vnd.oci.image.index.v1+json", manifests: entries });
  }

  /** Returns the file in which the registry keeps the layer. */
  async function push(repository, tag, archive) {
    const send = sender(repository);
    const upload = async (bytes, mediaType) => {
      const digest = `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
      await send("PUT", `${await send("POST", "blobs/uploads/")}&digest=${digest}`, bytes);
      return { mediaType, digest, size: bytes.length };
    };
    const mediaType = "application/vnd.oci.image.manifest.v1+json";
    const config = await upload(Buffer.from("{}"), "application/vnd.oci.empty.v1+json");
    const layer = await upload(archive, "application/vnd.oci.image.layer.v1.tar+gzip");
    await putManifest(repository, tag, { mediaType, config, layers: [layer] });
    const hex = layer.digest.slice("sha256:".length);
    return join(storage, "docker/registry/v2/blobs/sha256", hex.slice(0, 2), hex, "data");
  }
  return { address, push, pushIndex, stop, tokenFor };
}
