import { once } from "node:events";
import { mkdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { writeFile } from "../world.ts";
import { publishPackages } from "./packages.ts";

/** Debian's packages put Maven's plugins and JUnit here, laid out as a repository. */
export const SYSTEM_MAVEN_REPOSITORY = "/usr/share/maven-repo";
export const SECRET = "hunter2";

/**
 * Starts a registry for each ecosystem, names it in the user's configuration beside a credential, and puts pnpm and yarn
 * on the world's PATH. `requests` gets the path of each request that was answered.
 */
export async function startRegistries(world) {
  const folder = join(world.root, "registries");
  const requests = [];
  const serve = async (address) => {
    const server = createServer((request, response) => {
      const path = decodeURIComponent(request.url).replace(/\/$/, "/index.html");
      const file = [join(folder, path), path.replace(/^\/maven/, SYSTEM_MAVEN_REPOSITORY)].find(
        (candidate) => candidate !== path && statSync(candidate, { throwIfNoEntry: false })?.isFile(),
      );
      if (!file) return response.writeHead(404).end();
      requests.push(path);
      response.writeHead(200, path.endsWith(".html") ? { "content-type": "text/html" } : {}).end(readFileSync(file));
    });
    await once(server.listen(0, address), "listening");
    world.defer(() => server.close().closeAllConnections());
    return `http://${address}:${server.address().port}`;
  };
  // From a sandbox, only the proxy leads to the first. Go sends no loopback address to a proxy, so it gets the second.
  const [url, goUrl] = [await serve("127.0.0.2"), await serve("127.0.0.1")];
  publishPackages(folder, url);

  const withPassword = url.replace("//", `//me:${SECRET}@`);
  const settings = {
    ".npmrc": `registry=${url}/npm/\n${url.replace("http:", "")}/npm/:_authToken=${SECRET}\naudit=false\n`,
    ".config/pip/pip.conf": `[global]\nindex-url = ${withPassword}/python/\n`,
    ".cargo/config.toml": `[source.crates-io]\nreplace-with = "ours"\n[source.ours]\nregistry = "sparse+${url}/cargo/"\n`,
    ".config/go/env": `GOPROXY=${goUrl}/go\nGOSUMDB=off\n`,
    ".gemrc": `:sources:\n- ${withPassword}/ruby/\n`,
    ".m2/settings.xml": `<settings>
      <servers><server><id>ours</id><username>me</username><password>${SECRET}</password></server></servers>
      <mirrors><mirror><id>ours</id><mirrorOf>*</mirrorOf><url>${url}/maven</url></mirror></mirrors>
    </settings>`,
  };
  for (const [name, text] of Object.entries(settings)) writeFile(join(world.home, name), text);
  addPackageManagers(world);
  return { url, requests };
}

/** Only these two of this repository's own programs. */
function addPackageManagers(world) {
  const bin = join(world.root, "managers");
  mkdirSync(bin);
  for (const name of ["pnpm", "yarn"])
    symlinkSync(resolve(import.meta.dirname, "../../../node_modules/.bin", name), join(bin, name));
  world.env.PATH = `${bin}:${world.env.PATH}`;
}
