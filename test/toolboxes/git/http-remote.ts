import { spawn } from "node:child_process";
import { listen } from "../../support/loopback.ts";

export const PASSWORD = "correct-horse-battery";

/** git http-backend behind basic authentication. */
export function serveHttp(world) {
  return listen(backendOf(world));
}

export function backendOf(world) {
  return (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa(`user:${PASSWORD}`)}`)
      return response.writeHead(401, { "www-authenticate": "Basic" }).end();
    const [PATH_INFO, QUERY_STRING = ""] = request.url.split("?");
    const cgi = {
      GIT_PROJECT_ROOT: world.root,
      GIT_HTTP_EXPORT_ALL: "1",
      REMOTE_USER: "user",
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers["content-type"],
    };
    const backend = spawn("git", ["http-backend"], { env: { ...world.env, ...cgi, PATH_INFO, QUERY_STRING } });
    request.pipe(backend.stdin.on("error", () => {}));
    const chunks = [];
    backend.stdout
      .on("data", (chunk) => chunks.push(chunk))
      .on("end", () => {
        const all = Buffer.concat(chunks);
        const [, type] = /Content-Type: (.*)/.exec(all.toString()) ?? [];
        if (!type) return response.writeHead(404).end();
        response.writeHead(200, { "content-type": type }).end(all.subarray(all.indexOf("\r\n\r\n") + 4));
      });
  };
}
