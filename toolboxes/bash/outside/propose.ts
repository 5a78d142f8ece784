import type { Project, Proposal } from "../../../planner/project.ts";

/** The files by which `environment: auto` makes its choice. */
const SIGN =
  /(^|\/)(\.envrc|\.flox\/env\/manifest\.toml|flake\.nix|shell\.nix|\.?mise(\.\w+)?\.toml|\.?mise\/config\.toml|\.tool-versions)$/;
/** A project with one of these is likely to get a venv later. */
const PYTHON = /(^|\/)(pyproject\.toml|requirements[^/]*\.txt|Pipfile|setup\.py)$/;

export function proposeEnvironment({ files, read }: Project): Proposal[] {
  const venv = [".venv", "venv"].find((folder) => read(`${folder}/pyvenv.cfg`));
  const [sign, python] = [files.find((file) => SIGN.test(file)) ?? venv, files.find((file) => PYTHON.test(file))];
  if (!sign && !python) return [];
  const reason = sign
    ? `${sign} gives the project its own environment. Scripts then run in it.`
    : `${python} is for Python. Scripts then run in the project's venv, once it has one.`;
  return [{ toolbox: "bash", key: "spec.environment", value: "auto", reason }];
}
