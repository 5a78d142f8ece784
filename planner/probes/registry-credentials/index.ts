import { combine, type Probe } from "../probe.ts";
import { cargoLogins } from "./cargo.ts";
import { npmLogins } from "./npm.ts";
import { pipLogins } from "./pip.ts";

/** Finds the logins in the user's own npm, pip and cargo settings, and gives the sandbox the same settings with stand-ins. */
export const registryCredentials: Probe = {
  async discover(input) {
    return combine(await Promise.all([npmLogins(input), pipLogins(input), cargoLogins(input)]));
  },
};
