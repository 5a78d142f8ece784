import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { create } from "tar";
import { listen } from "../support/loopback.ts";

const json = (path) => JSON.parse(readFileSync(path, "utf8"));

/** An npm registry on loopback that serves the packages installed in `checkout`. Resolves to its URL. */
export async function serveInstalledPackages(checkout) {
  const folders = Object.keys(json(join(checkout, "package-lock.json")).packages).filter(
    (folder) => folder !== "" && existsSync(join(checkout, folder)),
  );
  const port = await listen((request, response) => {
    const path = decodeURIComponent(request.url.slice(1));
    const packed = folders.find((folder) => path === `-/${folder}.tgz`);
    if (packed) return pack(join(checkout, packed)).pipe(response);
    const versions = folders
      .filter((folder) => folder.endsWith(`node_modules/${path}`))
      .map((folder) => ({
        ...json(join(checkout, folder, "package.json")),
        dist: { tarball: `http://${request.headers.host}/-/${folder}.tgz` },
      }));
    if (versions.length === 0) return response.writeHead(404).end();
    const byVersion = Object.fromEntries(versions.map((manifest) => [manifest.version, manifest]));
    response.end(JSON.stringify({ name: path, "dist-tags": { latest: versions[0].version }, versions: byVersion }));
  });
  return `http://127.0.0.1:${port}/`;
}

function pack(cwd) {
  // npm drops an archive's hard links, and an installed file may be one.
  const linkCache = Object.assign(new Map(), { set() {} });
  return create({ cwd, prefix: "package", linkCache, filter: (path) => path !== "./node_modules" }, ["."]);
}
