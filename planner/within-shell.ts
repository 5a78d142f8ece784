import type { Place } from "../sandbox-profiles/rules.ts";
import { isInside } from "../system/paths.ts";

export interface Grant {
  read: Place[];
  write: Place[];
}

/** Narrows a toolbox's places in the workspace to the shell's. Places elsewhere are the operator's own choice. */
export function withinShell(own: Grant, shell: Grant, workspace: string): Grant {
  const narrow = (places: Place[], limits: Place[]): Place[] =>
    places.flatMap((place) =>
      !isInside(place.path, workspace) || covers(limits, place.path)
        ? place
        : limits.filter(({ path }) => isInside(path, place.path)),
    );
  return {
    read: narrow([...own.read, ...own.write], [...shell.read, ...shell.write]),
    write: narrow(own.write, shell.write),
  };
}

export function covers(places: Place[], path: string): boolean {
  return places.some((place) => isInside(path, place.path));
}
