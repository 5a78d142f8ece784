import { type GlobalOptions, isIdleSetting } from "../query/global-options.ts";
import { redirectingVariables } from "../query/variables.ts";

const NO_EDITOR = /^(true|:|cat|\/(usr\/)?bin\/true)$/;
const COMMITS = /^(commit|merge|rebase|cherry-pick|revert|pull|tag|stash)$/;
const TRANSFERS = /^(clone|fetch|pull|push|ls-remote|submodule)$/;

/** Which commands each variable or setting can change. One that is not here changes none, or every one if a setting. */
const AFFECTS: [name: RegExp, commands: RegExp][] = [
  [/^(GIT_(AUTHOR|COMMITTER)_(NAME|EMAIL|DATE)|user\.(name|email)|(commit|tag)\.gpgsign)$/, COMMITS],
  [/^(GIT_EDITOR|EDITOR|VISUAL|core\.editor)$/, COMMITS],
  [/^(GIT_SEQUENCE_EDITOR|sequence\.editor)$/, /^rebase$/],
  [/^(HUSKY\w*|SKIP|LEFTHOOK\w*|PRE_COMMIT\w*)$/, /^(commit|merge|pull|push|rebase)$/],
  [/^(GIT_(SSH\w*|SSL\w*|PROXY\w*|PROTOCOL|ALLOW_PROTOCOL|LFS\w*)|SSH_AUTH_SOCK|(https?|all)_proxy)$/i, TRANSFERS],
  [/^(HOME|XDG_CONFIG_HOME)$/, /./],
  [/^(color\..*|core\.quotepath|protocol\.file\.allow)$/, /$^/],
];

/** The variables and `-c` settings that a command is given. It remembers which were asked for, so that none gets lost. */
export class Given {
  private readonly values: Map<string, string>;
  private readonly settings: string[];
  private readonly used = new Set<string>();

  constructor(env: Record<string, string>, { settings }: GlobalOptions) {
    const active = settings.filter((setting) => !isIdleSetting(setting));
    this.values = new Map([...Object.entries(env), ...active]);
    this.settings = active.map(([key]) => key);
    for (const [name, value] of this.values)
      if (/(editor|^visual)$/i.test(name) && NO_EDITOR.test(value)) this.used.add(name);
  }

  /** The first of these that is set. */
  take(...names: string[]): string | undefined {
    for (const name of names) this.used.add(name);
    return names.map((name) => this.values.get(name)).find((value) => value !== undefined);
  }

  /** `Name <address>`, when both are given. */
  identity(role: "AUTHOR" | "COMMITTER"): string | undefined {
    const sources = ["name", "email"].map((part) => [`GIT_${role}_${part.toUpperCase()}`, `user.${part}`]);
    if (!sources.every((names) => names.some((name) => this.values.has(name)))) return undefined;
    const [name, email] = sources.map((names) => this.take(...names));
    return `${name} <${email}>`;
  }

  /** Whether an interactive rebase would take its list of steps as it is. */
  acceptsSteps(): boolean {
    const names = ["GIT_SEQUENCE_EDITOR", "sequence.editor", "GIT_EDITOR", "core.editor"];
    return NO_EDITOR.test(names.map((name) => this.values.get(name)).find(Boolean) ?? "");
  }

  /** What would change this command, and was not asked for. */
  leftOver(command: string): string[] {
    const redirecting = redirectingVariables(Object.fromEntries(this.values));
    const matters = (name: string): boolean =>
      AFFECTS.find(([pattern]) => pattern.test(name))?.[1].test(command) ??
      (this.settings.includes(name) || redirecting.includes(name));
    return [...this.values.keys()]
      .filter((name) => !this.used.has(name) && matters(name))
      .map((name) => (this.settings.includes(name) ? `-c ${name}` : name));
  }
}
