// Requests to the central. The token comes from the printed link, and is kept for this tab alone.

function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    sessionStorage.setItem("token", token);
    history.replaceState(null, "", location.pathname);
  }
  return token;
}
takeToken();
addEventListener("hashchange", () => takeToken() && location.reload());

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

/** @type {(method: string, path: string, body?: object) => Promise<any>} */
export async function request(method, path, body) {
  const headers = new Headers(body && { "content-type": "application/json" });
  if (hasToken()) headers.set("authorization", `Bearer ${sessionStorage.getItem("token")}`);
  const response = await fetch(`api/v1/${path}`, { method, headers, body: body && JSON.stringify(body) }).catch(() => {
    throw new Error("The central does not answer. It may have stopped.");
  });
  if (response.status === 204) return null;
  const answer = await response.json().catch(() => ({ detail: `Error ${response.status}.` }));
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

/** @type {<Path extends keyof Api.Answers>(path: Path, query?: Record<string, string>) => Promise<Api.Answers[Path]>} */
export const get = (path, query) => request("GET", query ? `${path}?${new URLSearchParams(query)}` : path);
