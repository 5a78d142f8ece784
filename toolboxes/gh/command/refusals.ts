import { didYouMean } from "../../../text/did-you-mean.ts";
import { ToolcribError } from "../../kit/index.ts";

const NO_TOKEN = "The token is never shown. gh_query with auth status says who is logged in, and api makes requests.";
const NO_PROGRAM = "gh starts no other program here.";

const COMMANDS: [RegExp, string][] = [
  [/^auth token$/, NO_TOKEN],
  [/^auth /, "Ask the user to run it in their own terminal. Their login applies from the next call."],
  [
    /^(alias|config|extensions?|ext|copilot|codespace|cs)( |$)/,
    `${NO_PROGRAM} Write out the gh command that you need.`,
  ],
  [/^browse( |$)/, `${NO_PROGRAM} To get a page's address, use view with --json url.`],
  [/^repo set-default$/, "Name the repository with --repo, or ask the user to run it."],
];

const FLAGS: [RegExp, string][] = [
  [/^auth status (-t|--show-token)$/, NO_TOKEN],
  [/ --verbose$/, "Debug output is off. --include prints the response's status and headers."],
  [/ (-w|--web)$/, `${NO_PROGRAM} To get a page's address, use view with --json url.`],
  [/ (-e|--editor|--recover|-T)$|create --template$/, `${NO_PROGRAM} Give the text with --body or --body-file.`],
  [/^issue develop (-c|--checkout)$/, "Leave it out, and then use git_fetch and git_switch."],
];

export function refusedCommand(name: string, known: string[]): ToolcribError {
  const reason = COMMANDS.find(([pattern]) => pattern.test(name))?.[1];
  const siblings = known.filter((other) => other.startsWith(`${name.split(" ")[0]} `));
  const offered = siblings.length > 0 ? siblings : [...new Set(known.map((other) => other.split(" ")[0]))];
  const general = `These are: ${offered.join(", ")}. For anything else, use api or ask the user.`;
  return new ToolcribError("DENIED", `gh ${name.slice(0, 100)} is not allowed. ${reason ?? general}`);
}

export function refusedFlag(name: string, flag: string, known: string[]): ToolcribError {
  const reason = FLAGS.find(([pattern]) => pattern.test(`${name} ${flag}`))?.[1];
  const long = known.filter((other) => other.startsWith("--"));
  const subject = `gh ${name} does not take ${flag.slice(0, 100)} here.`;
  return reason
    ? new ToolcribError("DENIED", `${subject} ${reason}`)
    : new ToolcribError("INVALID_ARGUMENT", `${subject}${didYouMean(flag, long)} It takes: ${long.join(" ")}`);
}
