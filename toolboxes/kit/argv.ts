/**
 * The options that a command knows, separated by spaces. Spellings of one option are joined by `|`, and the first is
 * its name here. A trailing `=` takes a value, and `=?` takes one only when it is attached.
 * For example: `-n|--max-count= --oneline --color=?`.
 */
export type OptionTable = string;

interface Option {
  name: string;
  value: "none" | "required" | "attached";
}

const tables = new Map<OptionTable, Map<string, Option>>();

/** A command line, read the way getopt reads it. It remembers which options were asked for, so that none gets lost. */
export class ParsedArgs {
  readonly positionals: string[] = [];
  /** What follows `--`, when there is one. */
  readonly afterDashes?: string[];
  /** Options that are not in the table. */
  readonly unknown: string[] = [];
  /** With `stopAtPositional`, the index of the first argument that is not an option. */
  readonly restIndex: number;
  private readonly found: { name: string; spelled: string; value?: string }[] = [];
  private readonly used = new Set<string>();
  private readonly options: Map<string, Option>;

  constructor(args: string[], table: OptionTable, { stopAtPositional = false } = {}) {
    this.options = compile(table);
    let index = 0;
    while (index < args.length) {
      const arg = args[index] ?? "";
      if (arg === "--") {
        this.afterDashes = args.slice(++index);
        break;
      }
      if (arg.startsWith("-") && arg !== "-") index += this.readOption(arg, args[index + 1]);
      else if (stopAtPositional) break;
      else this.positionals.push(args[index++] ?? "");
    }
    this.restIndex = index;
  }

  has(...names: string[]): boolean {
    for (const name of names) this.used.add(name);
    return this.found.some(({ name }) => names.includes(name));
  }

  values(wanted: string): string[] {
    this.used.add(wanted);
    return this.found.flatMap(({ name, value }) => (name === wanted && value !== undefined ? [value] : []));
  }

  value(name: string): string | undefined {
    return this.values(name).at(-1);
  }

  /** Positionals from both sides of `--`. */
  operands(): string[] {
    return [...this.positionals, ...(this.afterDashes ?? [])];
  }

  /** The options that are unknown or that nobody asked for. */
  leftOver(): string[] {
    return [...this.unknown, ...this.found.filter(({ name }) => !this.used.has(name)).map(({ spelled }) => spelled)];
  }

  /** Returns how many arguments it took. */
  private readOption(arg: string, next: string | undefined): number {
    if (arg.startsWith("--") || this.options.has(arg)) {
      const equals = arg.indexOf("=");
      return equals < 0
        ? this.record(arg, undefined, next)
        : this.record(arg.slice(0, equals), arg.slice(equals + 1), next);
    }
    for (let at = 1; at < arg.length; at++) {
      const spelled = `-${arg[at]}`;
      const option = this.options.get(spelled);
      if (!option) return this.record(`-${arg.slice(at)}`, undefined, next);
      if (option.value !== "none") return this.record(spelled, arg.slice(at + 1) || undefined, next);
      this.record(spelled, undefined, next);
    }
    return 1;
  }

  private record(spelled: string, attached: string | undefined, next: string | undefined): number {
    const option = this.options.get(spelled);
    const takesNext = option?.value === "required" && attached === undefined;
    if (!option || (option.value === "none" && attached !== undefined) || (takesNext && next === undefined)) {
      this.unknown.push(attached === undefined ? spelled : `${spelled}=${attached}`);
      return 1;
    }
    this.found.push({ name: option.name, spelled, value: takesNext ? next : attached });
    return takesNext ? 2 : 1;
  }
}

function compile(table: OptionTable): Map<string, Option> {
  const options = tables.get(table) ?? new Map<string, Option>();
  if (tables.has(table)) return options;
  for (const entry of table.split(/\s+/).filter(Boolean)) {
    const spellings = entry.replace(/=\??$/, "").split("|");
    const value = entry.endsWith("=?") ? "attached" : entry.endsWith("=") ? "required" : "none";
    for (const spelling of spellings) options.set(spelling, { name: spellings[0] ?? spelling, value });
  }
  tables.set(table, options);
  return options;
}
