import { useCallback, useEffect, useState } from 'preact/hooks';

const TOKEN = 'shardwright-token';
/** Three calls of this kind stay well within the API's default limit. */
const POLL_MS = 1500;
const TIMEOUT_MS = 15_000;

export const TOKEN_REFUSED = 'shardwright:token-refused';

/** It lasts as long as the tab, and is never put in a URL. */
export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN, token);
}

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN) !== null;
}

export function jobPath(jobId: string): string {
  return `jobs/${encodeURIComponent(jobId)}`;
}

/** With a body, it posts. The URL is relative, so that the page works below a proxy's prefix. */
export async function call<Reply>(path: string, body?: string): Promise<Reply> {
  const response = await fetch(`api/v1/${path}`, {
    method: body === undefined ? 'GET' : 'POST',
    headers: {
      ...(hasToken() && { authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    },
    body,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new Error('The coordinator does not answer, or is waiting for Redis.')));
  if (response.status === 401) dispatchEvent(new Event(TOKEN_REFUSED));
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => undefined);
  throw new Error(refusal?.error?.message ?? `The coordinator answered with status ${response.status}.`);
}

/** Keeps a reply current while the tab is in view. After a failure the last one stays, beside the error. */
export function useLive<Reply>(path: string): { data?: Reply; error?: string; refresh(): void } {
  const [latest, setLatest] = useState<{ data?: Reply; error?: string }>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    let timer: number | undefined;
    let isCurrent = true;
    async function poll() {
      const change = document.hidden
        ? {}
        : await call<Reply>(path).then(
            (data) => ({ data, error: undefined }),
            (error: Error) => ({ error: error.message }),
          );
      if (!isCurrent) return;
      setLatest((before) => ({ ...before, ...change }));
      timer = window.setTimeout(poll, POLL_MS);
    }
    void poll();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [path, round]);
  return { ...latest, refresh: useCallback(() => setRound((before) => before + 1), []) };
}
