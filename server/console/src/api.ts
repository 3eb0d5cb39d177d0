// Talking to the server. The token goes in a header, and is kept only for as long as the tab.

const tokenKey = "ropewalk-token";

export function setToken(token: string): void {
  sessionStorage.setItem(tokenKey, token);
}

export function hasToken(): boolean {
  return Boolean(sessionStorage.getItem(tokenKey));
}

function authorization(): Record<string, string> {
  return hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(tokenKey)}` } : {};
}

export function titlePath(route: string, name: string): string {
  // The browser would take these two names for steps in the path.
  const guard = name === "." || name === ".." ? "%7F" : "";
  return `/${route}/${encodeURIComponent(name)}${guard}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export async function request(path: string, options: RequestInit = {}): Promise<Response> {
  const response = await fetch(path, {
    ...options,
    headers: { ...authorization(), ...options.headers },
  }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (response.ok) return response;
  const reason = (await response.text()).trim();
  if (response.status === 401) dispatchEvent(new CustomEvent("signed-out", { detail: reason }));
  throw new Error(reason);
}

function post(method: string, message: object): Promise<Response> {
  return request(`/api/${method}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(message),
  });
}

export async function call<Answer>(method: string, message: object = {}): Promise<Answer> {
  return (await post(method, message)).json();
}

export async function* stream<Answer>(method: string, message: object): AsyncGenerator<Answer> {
  const reader = (await post(method, message)).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) {
      const answer = JSON.parse(line);
      if (answer.code) throw new Error(answer.message);
      yield answer;
    }
  }
}

// fetch cannot tell how an upload goes.
export function upload(file: File, progress: (fraction: number) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const link = new XMLHttpRequest();
    link.open("PUT", titlePath("titles", file.name));
    for (const [name, value] of Object.entries({ ...authorization(), "If-None-Match": "*" }))
      link.setRequestHeader(name, value);
    link.upload.onprogress = (event) => progress(event.loaded / event.total);
    link.onerror = () => reject(new Error("The connection broke, or the server refused the file."));
    link.onload = () => {
      if (link.status < 300) resolve();
      else reject(new Error(link.status === 412 ? "A title has this name already." : link.responseText));
    };
    link.send(file);
  });
}

// Runs `work` now, and again after each pause, until the page is left.
export async function repeat(
  left: AbortSignal,
  pauseMs: () => number,
  work: () => Promise<void>,
): Promise<void> {
  while (!left.aborted) {
    await work();
    await new Promise((resolve) => setTimeout(resolve, pauseMs()));
  }
}
