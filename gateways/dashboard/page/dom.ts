export type Child = Node | string | undefined;

/** Strings become text nodes, so nothing that an agent wrote is ever read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = Object.assign(document.createElement(tag), properties);
  fill(node, ...children);
  return node;
}

export function fill(node: Element, ...children: Child[]): void {
  node.replaceChildren(...children.flatMap((child) => (typeof child === "string" ? visible(child) : (child ?? []))));
}

export function styled(tag: keyof HTMLElementTagNameMap, className: string, ...children: Child[]): HTMLElement {
  return element(tag, { className }, ...children);
}

export function table(headings: string[], rows: Child[][]): HTMLElement {
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  const body = rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell))));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
}

export function card(title: string, content: HTMLElement[], empty = "None."): HTMLElement {
  const body = content.length > 0 ? content : [styled("p", "quiet", empty)];
  return styled("section", "card", element("h2", {}, title), ...body);
}

/** Rows that stay are left alone, so an open row stays open and keeps the focus. */
export function updateList<Item>(
  list: HTMLElement,
  items: Item[],
  idOf: (item: Item) => string,
  draw: (item: Item) => HTMLElement,
): void {
  const wanted = new Set(items.map(idOf));
  for (const row of [...list.children]) if (!wanted.has(row.id)) row.remove();
  for (const [index, item] of items.entries()) {
    const [id, present] = [idOf(item), list.children[index] ?? null];
    if (present?.id !== id) list.insertBefore(Object.assign(draw(item), { id }), present);
  }
}

/** Control and direction characters could make a command read as another. */
function visible(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]|[\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
