import { expect } from 'vitest';

/** The samples of /metrics, by their name and labels as they are written there. */
export async function scrape(url, headers = {}) {
  const response = await fetch(`${url}/metrics`, { headers });
  expect(response.status).toBe(200);
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  const samples = (await response.text()).matchAll(/^(shardwright_\S+) (\S+)$/gm);
  return Object.fromEntries([...samples].map(([, series, value]) => [series, Number(value)]));
}

export async function statusOf(url) {
  return fetch(url).then(
    ({ status }) => status,
    () => 0,
  );
}
