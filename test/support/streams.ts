import { expect, onTestFinished } from 'vitest';
import { call, count, indexName, send } from './opensearch.ts';

/** A new name. The data streams and templates that are named after it are deleted after the test. */
export function streamName(url) {
  const name = indexName(url);
  onTestFinished(async () => {
    await send(url, 'DELETE', `/_data_stream/${name}*`);
    await send(url, 'DELETE', `/_index_template/*${name}*`);
  });
  return name;
}

/** Asserts that a restored stream has its documents, and takes a write both before and after a rollover. */
export async function expectLivingStream(url, name, { documents, field = '@timestamp' }) {
  const write = (source) => send(url, 'POST', `/${name}/_doc?refresh`, source);
  const land = async () => (await (await write({ [field]: '2030-01-01' })).json())._index;
  expect(await count(url, name)).toBe(documents);
  expect(await (await write({})).text()).toContain(`single-valued timestamp field '${field}'`);
  const first = await land();
  await call(url, 'POST', `/${name}/_rollover`);
  expect([first, await land()]).toEqual([`.ds-${name}-000001`, `.ds-${name}-000002`]);
  expect(await count(url, name)).toBe(documents + 2);

  const [stream] = (await call(url, 'GET', `/_data_stream/${name}`)).data_streams;
  expect(stream).toMatchObject({ generation: 2, timestamp_field: { name: field } });
  const { settings } = (await call(url, 'GET', `/${first}/_settings`))[first];
  expect(settings.index.hidden).toBe('true');
}
