import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { certificatesInStore, javaStore } from "../../../supervisor/network/credentials/java-store.ts";
import { describeWith, hasProgram, linux, PATH } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";
import { leadNamesTo, makeCertificate, serve } from "./servers.ts";

const SECRET = "made-up-0123456789-abcdefghijklmnop";
const needs = Object.fromEntries(["python3", "go", "cargo", "javac"].map((name) => [name, hasProgram(name)]));

const SOURCES = {
  "get.mjs": `await fetch(process.argv[2], { headers: { authorization: process.env.API_TOKEN } });`,
  "get.py": `import os, ssl, sys, urllib.request as http
from pip._vendor import requests
headers = {"Authorization": os.environ["API_TOKEN"]}
context = ssl.create_default_context()
context.verify_flags |= ssl.VERIFY_X509_STRICT
http.urlopen(http.Request(sys.argv[1], headers=headers), context=context).read()
requests.get(sys.argv[1], headers=headers).raise_for_status()`,
  "get.go": `package main
import ("net/http"; "os")
func main() {
  request, _ := http.NewRequest("GET", os.Args[1], nil)
  request.Header.Set("Authorization", os.Getenv("API_TOKEN"))
  if _, err := http.DefaultClient.Do(request); err != nil { panic(err) }
}`,
  "Get.java": `import java.net.*;
import java.net.http.*;
class Get {
  public static void main(String[] args) throws Exception {
    var request = HttpRequest.newBuilder(URI.create(args[0])).header("Authorization", System.getenv("API_TOKEN"));
    HttpClient.newHttpClient().send(request.build(), HttpResponse.BodyHandlers.discarding());
    var connection = new URL(args[0]).openConnection();
    connection.setRequestProperty("Authorization", System.getenv("API_TOKEN"));
    connection.getInputStream().readAllBytes();
  }
}`,
  ".cargo/config.toml": '[registries.api]\nindex = "sparse+https://api.test/"\n',
};

describeWith({ Linux: linux, ...needs }, "with no set-up", () => {
  let [world, api, certificate, bash] = [];
  beforeAll(async () => {
    world = createWorld({ shared: true, env: { API_TOKEN: SECRET } });
    certificate = makeCertificate(world);
    const body = JSON.stringify({ dl: "https://api.test", api: "https://api.test", users: [] });
    api = await serve(world, (_, response) => response.end(body), certificate);
    await leadNamesTo(world, api);
    world.env.NODE_EXTRA_CA_CERTS = certificate.file;
    for (const [name, text] of Object.entries(SOURCES)) world.write(name, text);
    world.overlay("bash", `sandbox: {credentials: {env: API_TOKEN, hosts: [api.test, "localhost:${api.port}"]}}`);
    ({ bash } = await world.connect());
  });
  afterAll(() => world.dispose());

  test.each([
    ["curl", 'curl -sSo /dev/null -H "Authorization: $API_TOKEN" https://api.test/', 1],
    [
      "curl without the variables",
      'env -i curl -sSo /dev/null -x $HTTPS_PROXY -H "Authorization: $API_TOKEN" https://api.test/',
      1,
    ],
    // Node 20 uses no proxy by itself.
    ["Node", "node get.mjs https://localhost:PORT/", 1],
    ["Python", "python3 get.py https://api.test/", 2],
    ["Go", "go run get.go https://api.test/", 1],
    ["cargo", "RUSTC_BOOTSTRAP=1 cargo -qZ sparse-registry owner --list --registry api --token $API_TOKEN lib", 1],
    ["the JVM", "java Get.java https://api.test/", 2],
    ["a JVM that a launch script starts", "java $JAVA_OPTS Get.java https://api.test/", 2],
  ])("%s trusts the proxy", { timeout: 120_000 }, async (_, script, requests) => {
    api.seen.length = 0;
    const { exit_code, stderr } = await bash(script.replace("PORT", api.port));
    expect({ exit_code, stderr }).toEqual({ exit_code: 0, stderr: "" });
    expect(api.seen.filter(({ authorization }) => authorization === SECRET)).toHaveLength(requests);
  });

  test("each program keeps the roots that it had", async () => {
    const count =
      'grep -c BEGIN "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}"; keytool -list -cacerts -storepass changeit | grep -c trustedCertEntry';
    const numbers = ({ stdout }) => stdout.trim().split("\n").map(Number);
    const before = numbers(await world.shell(count));
    expect(numbers(await bash(count))).toEqual(before.map((number) => number + 1));
    expect((await bash('cat "$NODE_EXTRA_CA_CERTS"')).stdout).toContain(String(certificate.cert).trim());
  });

  test("a newer JDK's store, which is PKCS #12, is read too", () => {
    const file = join(world.root, "cacerts");
    const plain = ["certProtectionAlgorithm", "macAlgorithm"].map((key) => `-J-Dkeystore.pkcs12.${key}=NONE`);
    const words = ["-importcert", "-noprompt", "-storetype", "pkcs12", "-keystore", file, "-file", certificate.file];
    execFileSync("keytool", [...plain, ...words], { env: { PATH }, stdio: "ignore" });
    const { raw } = new X509Certificate(certificate.cert);
    expect(certificatesInStore(readFileSync(file))).toEqual([raw]);
    expect(certificatesInStore(javaStore([raw, raw]))).toEqual([raw, raw]);
  });
});
