import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { StatefulSet } from "kubernetes-models/apps/v1/StatefulSet";
import { Service } from "kubernetes-models/v1/Service";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";

const MODELS = { "apps/v1 StatefulSet": StatefulSet, "v1 Service": Service };
const EXAMPLE = readFileSync(resolve(import.meta.dirname, "../../docs/kubernetes.yaml"), "utf8");

/** The published schema lets an unknown key pass, while the API server does not. Such a key is one that it never reads. */
function check(text) {
  const documents = parseAllDocuments(text).map((document) => document.toJS());
  for (const document of documents) {
    const unread = new Set();
    const follow = (value, path) => {
      if (typeof value !== "object") return value;
      const entries = Object.entries(value).map(([key, item]) => [key, follow(item, `${path}.${key}`)]);
      for (const [key] of entries) unread.add(`${path}.${key}`);
      const copy = Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
      return new Proxy(copy, {
        get(target, key) {
          unread.delete(`${path}.${String(key)}`);
          return target[key];
        },
      });
    };
    MODELS[`${document.apiVersion} ${document.kind}`].prototype.validate.call(follow(document, document.kind));
    if (unread.size > 0) throw new Error(`unknown: ${[...unread]}`);
  }
  return documents.length;
}

test("the Kubernetes example fits the published schema", () => {
  expect(check(EXAMPLE)).toBe(2);
});

test.each([
  ["hostUsers", "hostUser", "unknown"],
  ["procMount", "procMounts", "unknown"],
  ["replicas: 1", "replicas: one", "integer"],
  ["mountPath: /workspace, ", "", "mountPath"],
])("and would not with %j as %j", (right, wrong, complaint) => {
  expect(() => check(EXAMPLE.replace(right, wrong))).toThrow(complaint);
});
