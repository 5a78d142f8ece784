import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";

export const TOKEN = "gho_0123456789abcdefghijklmnopqrstuvwxyz";
export const ASSET = Buffer.from(Array.from({ length: 5_000_000 }, (_, at) => at % 251));

const ZIP_LOGS = `import sys, zipfile
with zipfile.ZipFile(sys.stdout.buffer, "w") as logs: logs.writestr("test/1_Run.txt", "it broke\\n")`;
const NAMES = "DNS:localhost,IP:127.0.0.1,DNS:api.github.com,DNS:uploads.github.com,DNS:codeload.github.com";

/** As much of GitHub's API as the tests use, over TLS on a loopback port. By its address it is also a download host. */
export async function startGitHub(world) {
  const [key, certificate] = ["key.pem", "cert.pem"].map((name) => join(world.root, name));
  const curve = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=mock"];
  const files = ["-keyout", key, "-out", certificate];
  execFileSync("openssl", ["req", "-x509", ...curve, "-addext", `subjectAltName=${NAMES}`, ...files], {
    stdio: "ignore",
  });
  const requests = [];
  const server = createServer(
    { key: readFileSync(key), cert: readFileSync(certificate) },
    async (request, response) => {
      const { method, url, headers } = request;
      const bytes = await buffer(request);
      const json =
        /json/.test(headers["content-type"] ?? "") && bytes.length > 0 ? JSON.parse(String(bytes)) : undefined;
      const seen = {
        method,
        host: headers.host,
        path: url.replace(/^\/api(\/v3|\/uploads)?/, ""),
        headers,
        bytes,
        json,
      };
      requests.push(seen);
      const { status = 200, headers: more, body = {} } = answer(seen, server.address().port);
      const isRaw = typeof body === "string" || Buffer.isBuffer(body);
      response.writeHead(status, { "content-type": isRaw ? "text/plain" : "application/json", ...more });
      response.end(isRaw ? body : JSON.stringify(body));
    },
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.defer(() => server.close().closeAllConnections());
  const { port } = server.address();
  /** The variables of the last mutation with this name. */
  const mutation = (name) => requests.findLast(({ json }) => json?.query?.includes(`${name}(`))?.json.variables.input;
  return { port, host: `localhost:${port}`, certificate, requests, mutation };
}

function answer({ method, host, path, headers, json }, port) {
  const api = host.startsWith("api.") ? `https://${host}` : `https://localhost:${port}/api/v3`;
  const downloads = host.startsWith("api.") ? "https://codeload.github.com" : `https://127.0.0.1:${port}`;
  if (path === "/logs.zip") return { body: execFileSync("python3", ["-c", ZIP_LOGS]) };
  if (path.startsWith("/blob")) return { body: ASSET };
  if (headers.authorization !== `token ${TOKEN}`) return { status: 401, body: { message: "Bad credentials" } };
  if (path === "/graphql") return { body: { data: graphql(json) } };
  if (path === "/") return { headers: { "x-oauth-scopes": "repo, read:org" } };
  if (path === "/meta") return { body: { installed_version: "3.17.0" } };
  if (path.endsWith("/echo"))
    return { headers: { "x-echo": headers.authorization }, body: { got: headers.authorization } };
  if (/\/labels\?/.test(path) && !path.includes("&page=2"))
    return { headers: { link: `<${api}/repositories/1/labels?x=1&page=2>; rel="next"` }, body: [{ name: "one" }] };
  if (path.startsWith("/repositories/1/labels")) return { body: [{ name: "two" }] };
  if (/\/(assets\/1|tarball)$/.test(path)) return { status: 302, headers: { location: `${downloads}/blob?sig=a%2Fb` } };
  if (/\/releases\/(tags\/v1|latest)$/.test(path)) {
    const assets = [{ name: "app.bin", url: `${api}/repos/acme/app/releases/assets/1` }];
    const upload_url = `https://localhost:${port}/api/uploads/repos/acme/app/releases/1/assets{?name,label}`;
    return { body: { tag_name: "v1", assets, upload_url } };
  }
  if (/\/pulls\/\d+$/.test(path) && /diff/.test(headers.accept)) return { body: "diff --git a/a b/a\n+new\n" };
  const failed = { status: "completed", conclusion: "failure" };
  const job = { id: 2, name: "test", ...failed, steps: [{ name: "Run", number: 1, ...failed }] };
  if (/\/runs\/5(\?|$)/.test(path))
    return { body: { id: 5, ...failed, jobs_url: `${api}/repos/acme/app/actions/runs/5/jobs` } };
  if (path.includes("/runs/5/jobs")) return { body: { jobs: [job] } };
  if (path.endsWith("/runs/5/logs")) return { status: 302, headers: { location: `${downloads}/logs.zip` } };
  if (path.startsWith("/search/")) return { body: { total_count: 1, items: [{ number: 3, title: "Found" }] } };
  if (path.includes("missing")) return { status: 404, body: { message: "Not Found" } };
  return { body: { method, path } };
}

function graphql({ query, variables = {} }) {
  const owner = { login: variables.owner ?? "acme" };
  const pullRequest = {
    ...{ id: "PR_7", number: 7, title: "Fix the parser", state: "OPEN", url: "https://localhost/acme/app/pull/7" },
    ...{ headRefName: "topic", baseRefName: "main", headRepositoryOwner: owner, mergeStateStatus: "CLEAN" },
  };
  const repository = { id: "R_1", name: variables.name ?? "app", owner, defaultBranchRef: { name: "main" } };
  if (/addComment/.test(query)) return { addComment: { commentEdge: { node: { url: `${pullRequest.url}#c1` } } } };
  if (/createPullRequest/.test(query)) return { createPullRequest: { pullRequest } };
  if (/^\s*mutation/.test(query)) return {};
  if (/__type/.test(query)) return {};
  if (/viewer\s*\{\s*login\s*\}\s*\}\s*$/.test(query)) return { viewer: { login: "octo" } };
  if (/repo_000/.test(query))
    return { viewer: { login: "octo" }, repo_000: { ...repository, viewerPermission: "WRITE" } };
  if (/RepositoryReleaseByTag/.test(query)) return { repository: { release: null } };
  if (/pullRequests\(/.test(query)) {
    const nodes = [undefined, "topic"].includes(variables.headRefName) ? [pullRequest] : [];
    return { repository: { ...repository, pullRequests: { totalCount: nodes.length, nodes } } };
  }
  return { repository: { ...repository, pullRequest, hasIssuesEnabled: true } };
}
