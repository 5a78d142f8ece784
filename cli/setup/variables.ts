import { CA_VARIABLES } from "../../planner/environment.ts";
import type { Site } from "../../registry/site.ts";
import { loadManifests, OUTSIDES } from "../built-ins.ts";

const PROXIES = ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"];
const FOLDERS = ["CONFIG_HOME", "CONFIG_DIRS", "STATE_HOME", "DATA_HOME", "CACHE_HOME", "RUNTIME_DIR"].map(
  (name) => `XDG_${name}`,
);
/** Where version managers and package managers keep their programs and settings. */
const TOOLCHAINS = [
  ...["ASDF_DATA_DIR", "CARGO_HOME", "FNM_DIR", "JAVA_HOME", "MISE_DATA_DIR", "NVM_DIR", "PNPM_HOME", "PYENV_ROOT"],
  ...["ASDF_DIR", "GOROOT", "UV_PYTHON_INSTALL_DIR", "RBENV_ROOT", "RUSTUP_HOME", "SDKMAN_DIR", "VOLTA_HOME"],
];
/** Which registries the package managers use, and where their logins are. */
const REGISTRIES = [
  ...["NPM_CONFIG_REGISTRY", "npm_config_registry", "NPM_CONFIG_USERCONFIG", "YARN_REGISTRY", "PIP_INDEX_URL"],
  ...["PIP_EXTRA_INDEX_URL", "PIP_CONFIG_FILE", "GOENV", "GOPROXY", "GOPRIVATE", "GOSUMDB", "NETRC"],
];
const EXPORT = ["ENDPOINT", "PROTOCOL", "HEADERS", "CERTIFICATE"];
const TRACES = [
  ...["OTEL_SDK_DISABLED", "OTEL_SERVICE_NAME", "OTEL_RESOURCE_ATTRIBUTES", "OTEL_TRACES_EXPORTER"],
  ...EXPORT.flatMap((name) => [`OTEL_EXPORTER_OTLP_${name}`, `OTEL_EXPORTER_OTLP_TRACES_${name}`]),
];

/** What the host reads from its environment, or hands to a sandbox. Some clients pass on only what is named to them. */
export function neededVariables(site: Site): string[] {
  const names = [
    ...PROXIES.flatMap((name) => [name, name.toLowerCase()]),
    ...[...CA_VARIABLES, ...FOLDERS, ...TOOLCHAINS, ...REGISTRIES, ...TRACES, "TOOLCRIB_LOG_LEVEL"],
    ...OUTSIDES.flatMap(({ variables = [] }) => variables),
    ...grantedVariables(site),
  ];
  return [...new Set(names)].sort();
}

/** A broken manifest must not keep anyone from undoing a set-up, and `doctor` names it. */
function grantedVariables(site: Site): string[] {
  try {
    return [...loadManifests(site).toolboxes.values()].flatMap(({ grants }) => [
      ...grants.env,
      ...grants.credentials.flatMap(({ env, command }) => (command ? [] : env)),
    ]);
  } catch {
    return [];
  }
}
