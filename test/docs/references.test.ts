import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { LAYERS } from "../support/source.ts";

const ROOT = resolve(import.meta.dirname, "../..");
const pagesIn = (folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
const PAGES = [...pagesIn("."), ...pagesIn("docs")];

const prose = (page) => readFileSync(join(ROOT, page), "utf8").replace(/^ *(`{3,}).*?^ *\1$/gms, "");
const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, capture]) => capture);
const linksOf = (page) => captures(prose(page).replace(/`[^`\n]*`/g, ""), /\]\((?![a-z]+:)([^)\s]+)\)/g);

/** GitHub's rule: lower case, no punctuation, hyphens for spaces, and a number on each repeat. */
function anchorsOf(page) {
  const slugs = captures(prose(page), /^#+ (.+)$/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split("#");
  const target = path === "" ? page : join(dirname(page), path);
  return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test("every relative link and anchor in the docs leads somewhere", () => {
  const links = PAGES.flatMap((page) => linksOf(page).map((link) => [page, link]));
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter(([page, link]) => !leadsSomewhere(page, link))).toEqual([]);
});

test("every test file that the security model cites exists", () => {
  const cited = captures(prose("docs/security.md"), /`([^`\s]+\.test\.ts)`/g);
  expect(cited.length).toBeGreaterThan(10);
  expect(cited.filter((file) => !existsSync(join(ROOT, "test", file)))).toEqual([]);
});

test("the architecture page lists the layers in their order, and every file that it names exists", () => {
  const page = prose("docs/architecture.md");
  expect(captures(page, /^\| `([a-z-]+)\/` /gm)).toEqual(LAYERS.filter((layer) => existsSync(join(ROOT, layer))));
  const named = captures(page, /`([a-z-]+\/[^`\s]+\.ts)`/g);
  expect(named.length).toBeGreaterThan(5);
  expect(named.filter((file) => !existsSync(join(ROOT, file)))).toEqual([]);
});
