import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PATH } from "../requires.ts";
import { writeFile } from "../world.ts";

const GO_MOD = "module example.test/greet\n\ngo 1.19\n";
const ZIP = `import os, sys, zipfile
with zipfile.ZipFile(sys.argv[1], "w") as archive:
    for folder, _, names in os.walk("."):
        for name in names: archive.write(os.path.join(folder, name))`;

/**
 * Writes the package `greet` for each ecosystem into `folder`, laid out as that ecosystem's registry at `url`. Each is a
 * library that says "hello", and most bring a program that prints it.
 */
export function publishPackages(folder, url) {
  const put = (path, text) => writeFile(join(folder, path), text);
  const run = (cwd, program, ...args) =>
    execFileSync(program, args, { cwd, env: { PATH, HOME: folder }, stdio: "pipe" });
  const stage = (name, files) => {
    for (const [path, text] of Object.entries(files)) put(join("staged", name, path), text);
    return join(folder, "staged", name);
  };
  const tar = (path, top, files) => {
    const cwd = stage(path, Object.fromEntries(Object.entries(files).map(([name, text]) => [join(top, name), text])));
    run(cwd, "tar", "-czf", put(path, ""), top);
    return readFileSync(join(folder, path));
  };
  const zip = (path, files) => run(stage(path, files), "python3", "-c", ZIP, put(path, ""));
  const digest = (algorithm, bytes) => createHash(algorithm).update(bytes).digest("hex");

  for (const name of ["greet", "other"]) {
    const manifest = { name, version: "1.0.0", bin: { [name]: "cli.js" } };
    const tarball = tar(`npm/${name}-1.0.0.tgz`, "package", {
      "package.json": JSON.stringify(manifest),
      "index.js": 'module.exports = "hello";\n',
      "cli.js": '#!/usr/bin/env node\nconsole.log(require("./index.js"));\n',
    });
    const dist = { tarball: `${url}/npm/${name}-1.0.0.tgz`, shasum: digest("sha1", tarball) };
    put(
      `npm/${name}`,
      JSON.stringify({ name, "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": { ...manifest, dist } } }),
    );
  }

  const wheel = "greet-1.0.0-py3-none-any.whl";
  zip(`python/greet/${wheel}`, {
    "greet.py": 'WORD = "hello"\ndef main(): print(WORD)\n',
    "greet-1.0.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: greet\nVersion: 1.0.0\n",
    "greet-1.0.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "greet-1.0.0.dist-info/entry_points.txt": "[console_scripts]\ngreet = greet:main\n",
    "greet-1.0.0.dist-info/RECORD": "",
  });
  put("python/greet/index.html", `<!DOCTYPE html><a href="${wheel}">${wheel}</a>`);

  const crate = tar("cargo/files/greet/1.0.0/download", "greet-1.0.0", {
    "Cargo.toml": '[package]\nname = "greet"\nversion = "1.0.0"\nedition = "2021"\n',
    "src/lib.rs": 'pub const WORD: &str = "hello";\n',
    "src/main.rs": 'fn main() { println!("{}", greet::WORD); }\n',
  });
  put("cargo/config.json", JSON.stringify({ dl: `${url}/cargo/files` }));
  put(
    "cargo/gr/ee/greet",
    JSON.stringify({ name: "greet", vers: "1.0.0", deps: [], features: {}, cksum: digest("sha256", crate) }),
  );

  const versions = "go/example.test/greet/@v";
  zip(`${versions}/v1.0.0.zip`, {
    "example.test/greet@v1.0.0/go.mod": GO_MOD,
    "example.test/greet@v1.0.0/greet.go": 'package greet\n\nconst Word = "hello"\n',
    "example.test/greet@v1.0.0/greet/main.go": 'package main\n\nimport "fmt"\n\nfunc main() { fmt.Println("hello") }\n',
  });
  put(`${versions}/v1.0.0.mod`, GO_MOD);
  put(`${versions}/v1.0.0.info`, '{"Version":"v1.0.0"}');
  put(`${versions}/list`, "v1.0.0\n");

  const artifact = "maven/example/greet/1.0.0/greet-1.0.0";
  zip(`${artifact}.jar`, { "word.txt": "hello" });
  put(
    `${artifact}.pom`,
    "<project><modelVersion>4.0.0</modelVersion><groupId>example</groupId><artifactId>greet</artifactId><version>1.0.0</version></project>",
  );

  tar("cmake/greet.tar.gz", "greet", {
    "CMakeLists.txt": "add_library(greet greet.c)\n",
    "greet.c": 'const char *word(void) { return "hello"; }\n',
  });

  const gem = stage("gem", {
    "greet.gemspec":
      'Gem::Specification.new("greet", "1.0.0") { |s| s.summary = s.author = "x"; s.files = ["bin/greet"]; s.executables = ["greet"] }',
    "bin/greet": '#!/usr/bin/env ruby\nputs "hello"\n',
  });
  mkdirSync(join(folder, "ruby/gems"), { recursive: true });
  run(gem, "gem", "build", "greet.gemspec", "--output", join(folder, "ruby/gems/greet-1.0.0.gem"));
  run(folder, "gem", "generate_index", "--directory", "ruby");
}
