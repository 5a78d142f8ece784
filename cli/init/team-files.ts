import { join } from "node:path";
import { editManifest, replaceFile } from "../../registry/edit-grants.ts";
import { pathOf, valueIn } from "../../registry/grants/grant.ts";
import { followLinks, peek } from "../../registry/links.ts";
import { manifestSchema } from "../../registry/manifest.ts";
import type { Site } from "../../registry/site.ts";
import { manifestIn } from "../../registry/sources.ts";
import { teamFolder } from "../../registry/trust/gates.ts";
import { trustEdit } from "../../registry/trust/record.ts";
import { parseYaml, readText } from "../../registry/yaml-file.ts";
import { vouchForContent } from "../../workspace/vouchers.ts";
import { usageError } from "../command.ts";
import type { Line } from "./proposals.ts";

export interface TeamFile {
  file: string;
  before?: string;
  after: string;
}

/** Each file as it would be with these lines in it. What it holds already stays, comments too. */
export function planTeamFiles(site: Site, lines: Line[]): TeamFile[] {
  return [...new Set(lines.map(({ toolbox }) => toolbox))].map((name) => {
    const folder = join(teamFolder(site), name);
    const file = manifestIn(folder) ?? join(folder, "toolbox.yaml");
    const before = currentText(file);
    let after = before ?? `name: ${name}\n`;
    for (const line of lines.filter(({ toolbox }) => toolbox === name)) {
      const { value } = parseYaml(file, after, manifestSchema);
      if (value.name !== name) throw usageError(`${file} is for ${value.name}, not ${name}. Rename its folder.`);
      after = editManifest(after, "grant", line, valueIn(value, pathOf(line.key))) ?? after;
    }
    return { file, before, after };
  });
}

/** What init adds is trusted. What somebody else wrote there and nobody trusted is not. */
export function writeTeamFile(site: Site, planned: TeamFile): void {
  const { file, before, after } = planned;
  if (currentText(file) !== before) throw usageError(`${file} has changed since it was read. Run init again.`);
  vouchForContent(site, file, after);
  replaceFile(file, after);
  trustEdit(site, planned, { first: true });
}

function currentText(file: string): string | undefined {
  const [link] = followLinks(file).links;
  if (link) throw usageError(`${link.path} is a symlink, and a team's policy is not read through one. Remove it.`);
  return peek(file) && readText(file);
}
