/** Variables that make git use other data or another configuration. No argument of any tool stands for them. */
const REDIRECTING =
  /^GIT_(INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|COMMON_DIR|NAMESPACE|CONFIG(_\w+)?|(NO)?GLOB_PATHSPECS|ICASE_PATHSPECS|EXTERNAL_DIFF|DIFF_OPTS|GRAFT_FILE|SHALLOW_FILE|REPLACE_REF_BASE|NOTES_(DISPLAY_)?REF|ATTR_SOURCE|TEMPLATE_DIR|DEFAULT_(HASH|REF_FORMAT)|TRACE\w*|CURL_VERBOSE)$/;

export function redirectingVariables(env: Record<string, string>): string[] {
  return Object.keys(env).filter((name) => REDIRECTING.test(name));
}

/** An empty TZ is UTC. */
export function zoneOf({ TZ }: Record<string, string>): string | undefined {
  return TZ === "" ? "UTC" : TZ;
}

/** The global options that say what these variables say. */
export function optionsFromVariables(env: Record<string, string>): string[] {
  const isOn = (name: string): boolean => !/^(0|false|no|off|)$/i.test(env[name] ?? "");
  return [
    ...(env.GIT_DIR ? [`--git-dir=${env.GIT_DIR}`] : []),
    ...(env.GIT_WORK_TREE ? [`--work-tree=${env.GIT_WORK_TREE}`] : []),
    ...(isOn("GIT_LITERAL_PATHSPECS") ? ["--literal-pathspecs"] : []),
    ...("GIT_NO_REPLACE_OBJECTS" in env ? ["--no-replace-objects"] : []),
  ];
}
