import fs from 'node:fs';
import { restore } from 'shardwright';
import { expect, test } from 'vitest';
import { tempDir } from './support/files.ts';
import { call, indexName, NODE } from './support/opensearch.ts';
import { cli, REPO } from './support/processes.ts';

const EXPECTED = {
  'order-lines': [
    ['order-lines', '9007199254740993-0', { label: 'KETTLE', price: 24.5 }],
    ['order-lines', '9007199254740993-1', { label: 'MUG', customer: 'c1' }],
  ],
  spreadsheet: [
    ['prices', '0041', { price: 1249.5, stock: 1200, added: '2024-01-31' }],
    ['prices', '0042', { name: 'Mug; large' }],
    ['prices', '0043', { name: 'Café press' }],
  ],
  'tenant-logs': [
    [
      'logs-acme-2024.01',
      'acme-1',
      { message: 'signed in', user: expect.not.objectContaining({ token: 't1' }) },
    ],
    ['logs-acme-2024.02', 'acme-3', { level: 'error' }],
    ['logs-beta-2024.02', 'beta-1', { tenant: 'beta' }],
  ],
};

test.each(fs.readdirSync(`${REPO}examples`).filter((name) => name !== 'README.md'))(
  'the example %s gives its documents',
  async (name) => {
    const { status, stdout, stderr } = await cli([
      'build',
      '--spec',
      `examples/${name}/job.yaml`,
      '--output',
      tempDir(),
      '--sidecar',
      NODE,
      '--json',
    ]);
    expect(status, stderr).toBe(0);
    const prefix = `${indexName()}-`;
    await restore(JSON.parse(stdout).location, { target: NODE, as: `${prefix}{index}` });
    const { hits } = await call(NODE, 'POST', `/${prefix}*/_search`, { sort: ['_id'] });
    expect(hits.hits.map((hit) => [hit._index.slice(prefix.length), hit._id, hit._source])).toMatchObject(
      EXPECTED[name],
    );
  },
);
