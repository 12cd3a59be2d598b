import { describe, expect, test } from 'vitest';
import { documentsOf, readFile, readInput } from './read.ts';

/** More rows than the sample holds. */
const many = (row) => Array.from({ length: 1400 }, (_, n) => `${row(n)}${' '.repeat(200)}\n`).join('');
const lastOf = async (count, ...file) => (await readFile(...file)).sources.slice(-count);

describe('a row after the sample', () => {
  test.each(['\t', '|', ','])('does not join others by a quote, between %j', async (delimiter) => {
    const content = `id,name\n${many((n) => `${n},plain`)}1,"Big one\n2,middle\n3,is 12"\n`.replaceAll(
      ',',
      delimiter,
    );
    for (const splitBytes of [2 ** 30, 100_000])
      await expect(readFile('data', content, { splitBytes })).rejects.toThrow(
        /line 1402: a quote joins 3 lines.*--quoting none/,
      );
    expect(await lastOf(3, 'data', content, { quoting: 'none' })).toEqual([
      '{"id":1,"name":"\\"Big one"}',
      '{"id":2,"name":"middle"}',
      '{"id":3,"name":"is 12\\""}',
    ]);
    expect((await readFile('data', content, { quoting: 'double' })).records).toHaveLength(1401);
  });

  test('may still be the first with a quoted line break', async () => {
    const content = `id,name,n\n${many((n) => `${n},plain,1`)}1,"two, or\nthree",2\n`;
    expect(await lastOf(1, 'data', content)).toEqual(['{"id":1,"name":"two, or\\nthree","n":2}']);
  });

  test.each([
    ['7', '7.75', 'double', '7.75'],
    ['7', '007', 'keyword', '"007"'],
    ['7', '12E3', 'keyword', '"12E3"'],
    ['7.5', '+4912', 'keyword', '"+4912"'],
    ['2024-03-05', '1709633730123', 'keyword', '"1709633730123"'],
  ])(
    'of a column like %s is bad if %s would be indexed as another value',
    async (usual, late, type, json) => {
      const content = `name,amount\n${many(() => `someone,${usual}`)}last,${late}\n`;
      expect(await lastOf(1, 'data', content)).toEqual([
        expect.stringMatching(/in the column "amount" is unlike.*--mapping/),
      ]);
      expect(await lastOf(1, 'data', content, { mapping: { amount: { type } } })).toEqual([
        `{"name":"last","amount":${json}}`,
      ]);
    },
  );

  test.each([
    ['31/01/2024', '01/31/2024', '--date-order'],
    ['7.5', '7,75', '--decimal'],
  ])('of a column like %s names the flag if it is spelled as %s', async (usual, late, flag) => {
    const content = `name;value\n${many(() => `someone;${usual}`)}last;${late}\n`;
    expect(await lastOf(1, 'data', content)).toEqual([expect.stringContaining(flag)]);
  });

  test('with the escapes of a dump, or without them, stops a file that began otherwise', async () => {
    const columns = ['id', 'note'];
    const plain = `${many((n) => `${n}\tplain`)}1\tone\\ntwo\n`;
    await expect(readFile('data', plain, { columns })).rejects.toThrow(/line 1401: .*--quoting escape/);
    expect(await lastOf(1, 'data', plain, { columns, quoting: 'escape' })).toEqual([
      '{"id":1,"note":"one\\ntwo"}',
    ]);
    const escaped = `${many((n) => `${n}\ta\\\\b\\tc`)}1\t\\d+\n`;
    await expect(readFile('data', escaped, { columns })).rejects.toThrow(/no escape.*--quoting none/);
    expect(await lastOf(1, 'data', escaped, { columns, quoting: 'none' })).toEqual([
      '{"id":1,"note":"\\\\d+"}',
    ]);
  });

  test('is not read under the wrong header', async () => {
    const start = `name,city\n${many(() => 'Ada,London')}`;
    expect(await lastOf(2, 'data', `${start}"name","city"\nBo,Rome\n`)).toEqual([
      '{"name":"Ada","city":"London"}',
      '{"name":"Bo","city":"Rome"}',
    ]);
    await expect(readFile('data', `${start}city,name\nRome,Bo\n`)).rejects.toThrow(
      /line 1402: .*another order/,
    );
  });
});

test('codes stay text, numbers in scientific notation stay numbers, and versions draw a warning', async () => {
  const codes = await readInput('codes.csv');
  expect(documentsOf(codes).map(({ sku }) => sku)).toEqual(['12E3', '7E10', '4410']);
  expect(codes.warnings).toEqual([expect.stringContaining('"version" of codes.csv has both 1.1 and 1.10')]);
  expect((await readFile('data', 'a,b\n2e3,1e-05\n1.5,1\n')).sources[0]).toBe('{"a":2e3,"b":1e-05}');
});

test('microseconds and nanoseconds are not taken for milliseconds', async () => {
  const mapping = { at: { type: 'date' } };
  expect((await readInput('epoch-micros.csv', { mapping })).sources).toEqual([
    expect.stringContaining('or smaller units'),
  ]);
  expect(
    (await readFile('data', 'id,at\n1,1709633730123456789\n2,253402300799000\n', { mapping })).sources,
  ).toEqual([expect.stringContaining('or smaller units'), '{"id":2,"at":"253402300799000"}']);
});

test.each([
  ['a1,Ada,London\na2,Bo,Paris\n', {}],
  ['x,Ada,London\ny,Bo,Paris\n', { id: { type: 'keyword' }, name: { type: 'text' }, city: { type: 'text' } }],
  ['x,ada@example.com,London\ny,bo@example.org,Paris\n', {}],
  ['x,31/01/2024,London\ny,,Paris\n', {}],
  ['x,true,London\ny,false,Paris\n', {}],
])('a first row that is a record is not lost as the header (%#)', async (content, mapping) => {
  await expect(readFile('data', content, { mapping })).rejects.toThrow(/no header.*--columns/);
  const { records } = await readFile('data', content, { mapping, columns: ['id', 'name', 'city'] });
  expect(records.map(({ problem }) => problem)).toEqual([undefined, undefined]);
});

test('a header with digits is a header, and --columns does not make a record of it', async () => {
  for (const options of [{}, { columns: ['col1', 'col2'] }])
    expect((await readFile('data', 'col1,col2\nval1,val2\n', options)).sources).toEqual([
      '{"col1":"val1","col2":"val2"}',
    ]);
});

describe('database dumps', () => {
  const columns = ['id', 'note', 'path'];

  test.each([1, 2 ** 16])('have their escapes undone, when read %i bytes at a time', async (readBytes) => {
    const second = { id: 2, note: 'a\tb' };
    const options = { columns, readBytes, splitBytes: 5 };
    expect(documentsOf(await readInput('postgres-copy.tsv', options))).toEqual([
      { id: 1, note: 'line one\nline two', path: 'C:\\tmp' },
      second,
    ]);
    expect(documentsOf(await readInput('mysql-outfile.tsv', options))).toEqual([
      { id: 1, note: 'line one\nline two', path: 'x' },
      second,
    ]);
  });

  test('keep a line break at the end of a row, spaces, and the text \\N', async () => {
    const dump = await readFile('data', '1\t \\\\N\\0\tend\\\n\n2\t\\\\N\t\\N\n\\.\n', { columns });
    expect(documentsOf(dump)).toEqual([
      { id: 1, note: ' \\N\0', path: 'end\n' },
      { id: 2, note: '\\N' },
    ]);
  });

  test.each(['C:\\temp\\new', '\\\\server\\share', 'a\\d+', 'dir\\'])(
    'are not seen in a file with %s',
    async (path) => {
      expect(documentsOf(await readFile('data', `1\tx\t${path}\n2\t\\N\ty\n`, { columns }))[0].path).toBe(
        path,
      );
    },
  );

  test('with quotes draw a warning, and its flag undoes their backslashes', async () => {
    const content = '1,"C:\\\\tmp",\\N\n';
    expect((await readFile('data.csv', content, { columns })).warnings).toEqual([
      expect.stringContaining('--quoting backslash'),
    ]);
    expect(documentsOf(await readFile('data.csv', content, { columns, quoting: 'backslash' }))).toEqual([
      { id: 1, note: 'C:\\tmp' },
    ]);
  });

  test('that could be plain text are refused without a header, and draw a warning with one', async () => {
    await expect(readFile('data', '1\ta\\nb\tx\n', { columns })).rejects.toThrow('--quoting escape');
    expect(await readFile('data', 'id\tnote\n1\ta\\nb\n')).toMatchObject({
      sources: ['{"id":1,"note":"a\\\\nb"}'],
      warnings: [expect.stringContaining('--quoting escape')],
    });
  });
});

test("Kibana's CSV has dates and numbers, and its columns about the hit are no fields", async () => {
  const { records, warnings } = await readInput('kibana.csv');
  expect(records).toMatchObject([
    {
      source: '{"@timestamp":"2024-03-05T10:15:30.123","_id":"a1","bytes":1234,"host":"web"}',
      envelope: { index: 'logs' },
    },
    { source: '{"@timestamp":"2024-03-15T23:15:30.000","_id":"a2","bytes":12345678}' },
  ]);
  expect(warnings).toEqual([expect.stringContaining('read as UTC')]);
});

describe('logs', () => {
  test('name their columns in a comment, or part them by spaces', async () => {
    expect(documentsOf(await readInput('cloudfront.log'))).toEqual([
      {
        date: '2024-03-05',
        time: '10:15:30',
        'x-edge-location': 'AAA1',
        'sc-bytes': 392,
        'c-ip': '192.0.2.1',
      },
      { date: '2024-03-05', time: '10:15:31', 'x-edge-location': 'AAA1', 'c-ip': '192.0.2.2' },
    ]);
    expect(documentsOf(await readInput('flow.log'))).toEqual([
      { version: 2, 'account-id': '012345678901', srcaddr: '10.0.0.1', bytes: 840, action: 'ACCEPT' },
      { version: 2, 'account-id': '012345678901' },
    ]);
    const zeek = '#separator \\x09\n#fields\tuid\tport\n#types\tstring\tport\nC1\t80\n#close\t2024\n';
    expect((await readFile('conn.log', zeek)).sources).toEqual(['{"uid":"C1","port":80}']);
  });

  test('may repeat their header, and may not change it', async () => {
    const log = (fields) => `#Software: x\n#Fields: ${fields}\nGET 200\n`;
    expect((await readFile('u.log', log('method status').repeat(2))).records).toHaveLength(2);
    await expect(readFile('u.log', log('method status') + log('verb code'))).rejects.toThrow(
      /line 5: a header names other columns/,
    );
  });

  test('have their comments passed over, but never a row that starts like one', async () => {
    const content = '# made today, by hand\n# units: none\ntag,n\n#a,1\n# a note\nb,2\n';
    expect((await readFile('data', content)).sources).toEqual(['{"tag":"#a","n":1}', '{"tag":"b","n":2}']);
    const late = 'tag,n\na,1\n// one, two, three\nb,2\n';
    expect((await readFile('data', late)).sources[1]).toContain("--comment '//'");
    const quoted = late.replace('two,', '"two,');
    expect((await readFile('data', quoted, { comment: '//', readBytes: 1 })).sources).toEqual([
      '{"tag":"a","n":1}',
      '{"tag":"b","n":2}',
    ]);
    expect((await readFile('data', '#id,n\nb,2\n')).sources).toEqual(['{"#id":"b","n":2}']);
  });

  test('whose lines differ in width are refused with the flags that read them', async () => {
    const content = 'one two three\nfour five\n';
    await expect(readFile('app.log', content)).rejects.toThrow('--format csv and --columns');
    expect((await readFile('app.log', content, { format: 'csv', columns: ['line'] })).sources).toEqual([
      '{"line":"one two three"}',
      '{"line":"four five"}',
    ]);
  });
});
