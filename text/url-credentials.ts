/** Takes the user and password out of every URL in a text. An SSH user name stays, since it is never a token. */
export function withoutCredentials(text: string): string {
  return text.replace(/(?<=:\/\/)[^\s/]*@/g, (user: string, at: number) =>
    /ssh(\+git|-ng)?:\/\/$/i.test(text.slice(Math.max(0, at - 10), at)) ? user.replace(/:.*/, "@") : "",
  );
}
