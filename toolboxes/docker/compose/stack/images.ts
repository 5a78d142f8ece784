import type Docker from "dockerode";
import { ToolcribError } from "../../../kit/index.ts";
import { type BuildRequest, buildImage } from "../../build/build-image.ts";
import { engineError } from "../../engine/errors.ts";
import { findImage, obtainImage } from "../../engine/images.ts";
import type { Session } from "../../engine/session.ts";
import type { Build, Project, Service } from "../model.ts";
import { imageName } from "./names.ts";

/** `build` is true to build it again, and false never to. Otherwise a missing one is built. */
export async function imageFor(
  session: Session,
  project: Project,
  service: string,
  build: boolean | undefined,
): Promise<Docker.ImageInspectInfo> {
  const name = imageName(session.context.workspace, project, service);
  if (project.services.get(service)?.build && (build || !(await findImage(session, name)))) {
    if (build === false) throw new ToolcribError("NOT_FOUND", `${service} has not been built. Leave out --no-build.`);
    await buildService(session, project, service);
  }
  return obtainImage(session, name).catch(blame(service));
}

export async function buildService(
  session: Session,
  project: Project,
  service: string,
  more: Pick<BuildRequest, "build_args" | "no_cache"> = {},
): Promise<string> {
  const { args, ...build } = (project.services.get(service) as Service).build as Build;
  const build_args = [...Object.entries(args).map((entry) => entry.join("=")), ...(more.build_args ?? [])];
  const tag = imageName(session.context.workspace, project, service);
  // A script that reads what a command prints must not get the build's log with it.
  const context = { ...session.context, relay: undefined };
  return (await buildImage({ ...session, context }, { ...build, ...more, build_args, tag }).catch(blame(service))).tag;
}

/** Says which service an error is about. */
export function blame(service: string): (error: unknown) => never {
  return (error) => {
    const { code, message, details } = engineError(error);
    throw code === "INTERNAL" ? error : new ToolcribError(code, `Service ${service}: ${message}`, details);
  };
}
