import { join } from "node:path";
import { showConfig } from "../../../../toolboxes/docker/compose/config.ts";
import { findProject } from "../../../../toolboxes/docker/compose/file/project.ts";
import { readOptions } from "../../../../toolboxes/docker/compose/options.ts";
import { createWorld } from "../../../support/world.ts";

/** A workspace with these files, and the reader over it. `secret` is hidden there. */
export function projectWith(files = {}) {
  const world = createWorld({ repo: false });
  const { workspace } = world;
  for (const [path, text] of Object.entries(files)) world.write(path, text);
  const read = ({ services = [], profiles = [], variables = {}, cwd = ".", ...more } = {}) => {
    const request = { workspace, hidden: [join(workspace, "secret")], files: [], envFiles: [], ...more };
    const found = findProject({ ...request, cwd: join(workspace, cwd), variables: new Map(Object.entries(variables)) });
    const { project, ...remarks } = found.check({ services, profiles });
    const context = { workspace, whole: true, notice: () => {} };
    const { config, stdout } = showConfig(project, readOptions("config", []), context);
    return { ...config, ...remarks, text: stdout };
  };
  const refusal = (options) => {
    try {
      read(options);
    } catch (error) {
      return String(error);
    }
  };
  return { world, workspace, read, refusal };
}
