import { expect, test } from "vitest";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { parseRemoteUrl } from "../../../toolboxes/git/remote-url.ts";
import { createWorld } from "../../support/world.ts";

test.each([
  "git@a.invalid:x/y.git",
  "me@corp@a.invalid:x",
  "a.invalid:x@b.invalid:y",
  "ssh://git@a.invalid:2222/x@b.invalid/y",
  "git+ssh://a.invalid/x",
])("%s has the host that git reads", (url) => {
  // With this option git prints how it split the URL, and connects nowhere.
  const printed = createWorld().git("fetch-pack", "--diag-url", url);
  expect(parseRemoteUrl(url)?.host).toBe(/userandhost=(?:.*@)?(.*)/.exec(printed)?.[1]);
});

test.each([
  "https://a.invalid#@b.invalid/",
  "https://a.invalid?@b.invalid/",
  "ssh://a.invalid%2Fx@b.invalid/y",
  "./a:b",
  "ext::a",
])("%s grants no host", (url) => {
  expect(parseRemoteUrl(url)).toBeUndefined();
});

test.each([
  [
    "from https://user:p@ss@a.invalid/x@y and http://token@b.invalid",
    "from https://a.invalid/x@y and http://b.invalid",
  ],
  ["sparse+https://token@a.invalid/", "sparse+https://a.invalid/"],
  ["ssh://git:secret@a.invalid/x", "ssh://git@a.invalid/x"],
  ["git@a.invalid:x", "git@a.invalid:x"],
])("%s is shown without its secret", (given, shown) => {
  expect(withoutCredentials(given)).toBe(shown);
});
