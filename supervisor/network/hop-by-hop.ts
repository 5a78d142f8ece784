/** The headers that concern one connection, which a proxy does not pass on. */
export const HOP_BY_HOP: RegExp = /^(proxy-.*|connection|keep-alive|te|trailer|upgrade)$/;
