declare const BUILT_VERSION: string | undefined;

/** The build fills it in from package.json. */
export const VERSION: string = typeof BUILT_VERSION === "string" ? BUILT_VERSION : "0.0.0";
