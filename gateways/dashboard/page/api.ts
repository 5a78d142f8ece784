const token = new URLSearchParams(location.search).get("token");

/** A GET, or a POST when there is a body. */
export async function ask<Answer>(route: string, body?: string): Promise<Answer> {
  const request = { method: body === undefined ? "GET" : "POST", headers: { authorization: `Bearer ${token}` }, body };
  const response = await fetch(`/api/${route}`, request).catch(() => {
    throw new Error("toolcrib ui has stopped. Start it again, and open the address that it prints.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
