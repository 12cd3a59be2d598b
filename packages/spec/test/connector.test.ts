import { clusterInputOf, readConnectorSettings, specOfConnector } from '@shardwright/spec';
import { expect, test } from 'vitest';

const specOf = async (command, pairs, spec = {}) =>
  specOfConnector(
    await readConnectorSettings(
      undefined,
      pairs.map((pair) => `opensearch.${pair}`),
    ),
    command,
    spec,
  );

test.each([
  [
    'build',
    ['nodes=a,b', 'net.ssl=true', 'resource.read=old-*', 'resource.write=new/_doc', 'mapping.routing=<1>'],
    {},
    { input: 'https://a:9200/old-*', index: 'new', steps: [{ routing: '1' }] },
  ],
  [
    'build',
    ['nodes=https://a:443/x', 'resource=logs-{at|yyyy.MM}', 'aws.sigv4.enabled=true', 'aws.sigv4.region=r'],
    { input: 'files' },
    { target: 'https://a:443/x', targetAwsRegion: 'r', index: 'logs-{at|yyyy.MM}' },
  ],
  [
    'export',
    ['nodes=a', 'resource=i', 'net.proxy.http.host=p', 'net.proxy.http.port=3128', 'net.http.header.X-A=b'],
    {},
    { input: 'http://a:9200/i', sourceProxy: 'http://p:3128', sourceHeader: ['X-A: b'] },
  ],
  [
    'load',
    ['write.operation=upsert', 'mapping.routing=r', 'batch.size.bytes=2kb', 'ingest.pipeline=p'],
    { input: 'files' },
    { action: 'upsert', routingField: 'r', bulkBytes: 2048, pipeline: 'p' },
  ],
])('for %s, the settings %j', async (command, pairs, given, spec) => {
  expect(await specOf(command, pairs, given)).toEqual(spec);
});

test.each([
  ['export', ['nodes=a', 'resource=i', 'mapping.id=id'], 'opensearch.mapping.id'],
  ['build', ['net.http.auth.user=u'], 'opensearch.net.http.auth.user'],
  ['build', ['net.http.header.X-A=b'], 'opensearch.net.http.header.X-A'],
  ['load', ['batch.size.bytes=lots'], 'must be a whole number'],
])('for %s, %j is named and not ignored', async (command, pairs, message) => {
  await expect(specOf(command, pairs)).rejects.toThrow(message);
});

test("a cluster's URL is parted into its address, indexes and query", () => {
  expect(clusterInputOf('https://u:p@h/pre/fix/a%2B,b*/?q=x:1')).toEqual({
    url: 'https://u:p@h/pre/fix',
    indexes: 'a+,b*',
    query: 'x:1',
  });
  for (const url of ['http://h', 'http://h/i/_search', 'http://h/i?size=1', 'http://h/%zz'])
    expect(() => clusterInputOf(url)).toThrow('is written');
});
