/** Resolved by scripts/inline-assets.mjs. */
declare module "inline:*" {
  const text: string;
  export default text;
}
