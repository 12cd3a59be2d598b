import { expect, test } from 'vitest';
import { carriedOver } from '../src/cluster/carry-over.ts';

const bare = { properties: { at: { type: 'date', format: 'YYYY-ww' } } };
const CREATED = 'index.version.created';

test.each([
  ['OpenSearch 2', '136407827', { _doc: bare }, bare, false],
  ['OpenSearch 1, with a type of its own', '135249827', { order: bare }, { order: bare }, true],
  ['Elasticsearch 7', '7172899', { _doc: bare }, bare, true],
  ['Elasticsearch 6', '6082399', { _doc: bare }, { _doc: bare }, true],
  ['several types', '5061699', { a: bare, b: bare }, { a: bare, b: bare }, true],
])(
  'a stored mapping of %s keeps what the translation must know',
  (_, created, stored, mappings, hasVersion) => {
    expect(carriedOver(stored, { [CREATED]: created, 'index.uuid': 'u' })).toEqual({
      body: { mappings, settings: hasVersion ? { [CREATED]: created } : {} },
      leftOut: [],
    });
  },
);
