/** Each prints "hello" from its dependency, once its own test has passed. */
const node = (manager, lock, install, installTool) => ({
  name: manager,
  files: {
    ".gitignore": "node_modules\ndist.txt\n",
    "package.json": JSON.stringify({
      name: "app",
      private: true,
      dependencies: { greet: "1.0.0" },
      scripts: { build: "greet > dist.txt", test: "node test.js" },
    }),
    "test.js": 'require("assert").equal(require("fs").readFileSync("dist.txt", "utf8").trim(), require("greet"));\n',
  },
  lock,
  script: `${install} >&2\n${manager} run build >&2\n${manager} test >&2\ncat dist.txt`,
  installTool,
});

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>example</groupId><artifactId>app</artifactId><version>1</version>
  <properties><maven.compiler.source>11</maven.compiler.source><maven.compiler.target>11</maven.compiler.target></properties>
  <dependencies>
    <dependency><groupId>example</groupId><artifactId>greet</artifactId><version>1.0.0</version></dependency>
    <dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.x</version><scope>test</scope></dependency>
  </dependencies>
</project>
`;

/** Cargo before 1.68 takes a registry over HTTP only when asked like this. Later ones ignore it. */
const CARGO = "RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_SPARSE_REGISTRY=true cargo";

/**
 * A small project for each ecosystem, with one dependency from the registries at `url`. `script` installs, builds and
 * tests it, and prints "hello". `lock` is the file that the first install writes. `installTool` installs the program
 * `greet` for the user.
 */
export const projects = (url) => [
  node("npm", "package-lock.json", "npm install --no-audit", "npm install --global greet"),
  node(
    "pnpm",
    "pnpm-lock.yaml",
    "pnpm install --config.update-notifier=false",
    "pnpm add --global greet --config.update-notifier=false",
  ),
  node(
    "yarn",
    "yarn.lock",
    "YARN_DISABLE_SELF_UPDATE_CHECK=true yarn install",
    "YARN_DISABLE_SELF_UPDATE_CHECK=true yarn global add greet",
  ),
  {
    name: "Python",
    files: {
      ".gitignore": ".venv\n__pycache__\n",
      "requirements.txt": "greet==1.0.0\n",
      "test_app.py":
        'import greet, unittest\nclass T(unittest.TestCase):\n    def test(self): self.assertEqual(greet.WORD, "hello")\n',
    },
    // The machine's pip saves installing one more into the venv, which takes seconds.
    script: `python3 -m venv --without-pip .venv
      python3 -m pip --python .venv/bin/python install --disable-pip-version-check -r requirements.txt >&2
      .venv/bin/python -m compileall -q test_app.py && .venv/bin/python -m unittest && .venv/bin/greet`,
    installTool: "python3 -m pip install --user --break-system-packages --disable-pip-version-check greet",
  },
  {
    name: "cargo",
    files: {
      ".gitignore": "target\n",
      "Cargo.toml": '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\ngreet = "1"\n',
      "src/main.rs":
        'fn main() { println!("{}", greet::WORD); }\n#[test]\nfn greets() { assert_eq!(greet::WORD, "hello"); }\n',
    },
    lock: "Cargo.lock",
    script: `${CARGO} build\n${CARGO} test >&2\ntarget/debug/app`,
    installTool: `${CARGO} install --debug greet`,
  },
  {
    name: "Go",
    files: {
      ".gitignore": "app\n",
      "go.mod": "module example.test/app\n\ngo 1.19\n\nrequire example.test/greet v1.0.0\n",
      "main.go":
        'package main\n\nimport (\n"fmt"\n"example.test/greet"\n)\n\nfunc word() string { return greet.Word }\nfunc main() { fmt.Println(word()) }\n',
      "main_test.go":
        'package main\n\nimport "testing"\n\nfunc TestWord(t *testing.T) { if word() != "hello" { t.Fail() } }\n',
    },
    lock: "go.sum",
    script: "go mod tidy\ngo build\ngo test -vet=off >&2\n./app",
    installTool: "go install example.test/greet/greet@v1.0.0",
  },
  {
    name: "Maven",
    files: {
      ".gitignore": "target\n",
      ".mvn/jvm.config": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC\n",
      "pom.xml": POM,
      "src/main/java/App.java": `public class App {
        static String word() throws Exception { return new String(App.class.getResourceAsStream("/word.txt").readAllBytes()); }
      }`,
      "src/test/java/AppTest.java": `public class AppTest {
        @org.junit.Test public void greets() throws Exception { System.out.println("word: " + App.word()); }
      }`,
    },
    // Outside, the JVM takes its home from the account, which is not the test's.
    outside: 'export MAVEN_OPTS="-Duser.home=$HOME"',
    script: `log=$(mvn --batch-mode --lax-checksums test) || { echo "$log"; exit 1; }\nsed -n 's/^word: //p' <<<"$log"`,
  },
  {
    name: "CMake",
    files: {
      ".gitignore": "build\n",
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.24)
        project(app C)
        include(FetchContent)
        FetchContent_Declare(greet URL ${url}/cmake/greet.tar.gz)
        FetchContent_MakeAvailable(greet)
        add_executable(app main.c)
        target_link_libraries(app greet)
        enable_testing()
        add_test(NAME greets COMMAND app)
        set_tests_properties(greets PROPERTIES PASS_REGULAR_EXPRESSION hello)
      `,
      "main.c": "#include <stdio.h>\nconst char *word(void);\nint main(void) { puts(word()); }\n",
    },
    script: "cmake -B build >&2\ncmake --build build >&2\nctest --test-dir build >&2\nbuild/app",
  },
];
