/** Control and direction characters could make one text look like another. */
export function escapeInvisible(text: string): string {
  return text.replace(/[^\P{C}\n]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}
