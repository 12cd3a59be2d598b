import fs from 'node:fs';
import path from 'node:path';
import { build } from 'shardwright';
import { expect, test } from 'vitest';
import { readFile } from '../packages/inputs/test/read.ts';
import { jsonl, tempDir } from './support/files.ts';
import { buildAndRestore, failureOf, specFor } from './support/jobs.ts';
import { sourcesOf } from './support/opensearch.ts';
import { pyarrow } from './support/pyarrow.ts';

/** `columns` is a Python dict of arrays. */
async function written(columns, options = '') {
  const file = path.join(tempDir(), 'data.parquet');
  await pyarrow(`pq.write_table(pa.table(${columns}), args[0], ${options})`, file);
  return file;
}

const rowsOf = async (file, options?) => (await readFile(file, fs.readFileSync(file), options)).sources;

test('null, empty and nested lists and a null struct stay distinct, from Parquet and from JSON', async () => {
  const rows = [
    '{"id":"0","tags":null,"s":null}',
    '{"id":"1","tags":[],"s":{"a":null}}',
    '{"id":"2","tags":[null],"s":{"a":1}}',
    '{"id":"3","tags":[[1],[]],"s":null}',
  ];
  const file = await written(`pa.Table.from_pylist([${rows.map((row) => `json.loads('${row}')`)}])`);
  const spec = specFor([...rows.map((row) => row.replace('"id":"', '"id":"j')), '{"id":"absent"}'], {
    idField: 'id',
    steps: [{ exclude: ['x'] }],
  });
  await buildAndRestore({ ...spec, input: [file, spec.input] });
  expect(Object.values(await sourcesOf(spec.index)).sort()).toEqual(
    [...rows, ...fs.readFileSync(spec.input, 'utf8').trim().split('\n')].sort(),
  );
});

test('INT96, microseconds, DECIMAL(38,9) and UUID arrive exact', async () => {
  const columns = `dict(
    at=pa.array([1610715600987654321, -1], pa.timestamp('ns', 'UTC')),
    amount=pa.array([decimal.Decimal('12345678901234567890123456789.123456789'), decimal.Decimal('-0.000000001')], pa.decimal128(38, 9)),
    id=pa.array([uuid.UUID('123e4567-e89b-12d3-a456-426614174000').bytes, bytes(16)], pa.uuid()))`;
  const micros = await written(
    `dict(id=['micros'], at=pa.array([1610715600987654], pa.timestamp('us', 'UTC')))`,
  );
  const spec = specFor('', { idField: 'id', mapping: { properties: { amount: { type: 'keyword' } } } });
  await buildAndRestore({
    ...spec,
    input: [await written(columns, 'use_deprecated_int96_timestamps=True'), micros],
  });
  expect(Object.values(await sourcesOf(spec.index))).toEqual([
    '{"at":"1969-12-31T23:59:59.999999999Z","amount":-0.000000001,"id":"00000000-0000-0000-0000-000000000000"}',
    '{"at":"2021-01-15T13:00:00.987654321Z","amount":12345678901234567890123456789.123456789,"id":"123e4567-e89b-12d3-a456-426614174000"}',
    '{"id":"micros","at":"2021-01-15T13:00:00.987654Z"}',
  ]);
});

test("an INT96 keeps its day when its nanoseconds are negative, and Spark's overflow is a bad record", async () => {
  const options = "use_deprecated_int96_timestamps=True, compression='none', use_dictionary=False";
  const bytes = fs.readFileSync(
    await written("dict(at=pa.array([1234567, 7654321], pa.timestamp('ns')))", options),
  );
  const int96 = (nanos, day) =>
    Buffer.concat([Buffer.from(BigInt64Array.of(nanos).buffer), Buffer.from(Int32Array.of(day).buffer)]);
  const epoch = 2_440_588;
  int96(-1n, epoch).copy(bytes, bytes.indexOf(int96(1234567n, epoch)));
  // As Spark writes the year 290000.
  int96(-32509551616000n, -105_862_232).copy(bytes, bytes.indexOf(int96(7654321n, epoch)));
  expect((await readFile('data', bytes)).sources).toEqual([
    '{"at":"1969-12-31T23:59:59.999999999Z"}',
    'the column "at" holds a date out of range',
  ]);
});

test('NaN is a bad record that names the flag which makes it null', async () => {
  const file = await written("dict(v=[float('nan'), 1.5])");
  expect((await rowsOf(file))[0]).toContain('--nan-as-null');
  expect(await rowsOf(file, { nanAsNull: true })).toEqual(['{"v":null}', '{"v":1.5}']);
});

test('every other type has its exact form', async () => {
  const types = [
    ['pa.array([2**64 - 1], pa.uint64())', '18446744073709551615'],
    ['pa.array([2**32 - 1], pa.uint32())', '4294967295'],
    ['pa.array([-2**63], pa.int64())', '-9223372036854775808'],
    ['pa.array([0.1], pa.float32())', '0.1'],
    ['pa.array([2.0], pa.float64())', '2.0'],
    ['pa.array([1.5], pa.float32()).cast(pa.float16())', '1.5'],
    ["pa.array([decimal.Decimal('-1.50')], pa.decimal128(5, 2))", '-1.50'],
    ['pa.array([datetime.date(1, 1, 1)])', '"0001-01-01"'],
    ["pa.array([datetime.datetime(2021, 1, 15, 8)], pa.timestamp('ms'))", '"2021-01-15T08:00:00.000"'],
    ["pa.array([datetime.time(8, 0, 1, 5)], pa.time64('us'))", '"08:00:01.000005"'],
    ["pa.array([b'\\xff\\x00'])", '"/wA="'],
    ['pa.array([\'{"a": 1.50}\'], pa.json_())', '{"a": 1.50}'],
    ['pa.array([None])', 'null'],
    ["pa.array(['é']).dictionary_encode()", '"é"'],
    [
      "pa.array([[('__proto__', 1), ('2', None), ('1', 3)]], pa.map_(pa.string(), pa.int8()))",
      '{"__proto__":1,"2":null,"1":3}',
    ],
    ['pa.array([[(7, [True])]], pa.map_(pa.int32(), pa.list_(pa.bool_())))', '{"7":[true]}'],
    ["pa.array([{'__proto__': {'a.b': 1}}])", '{"__proto__":{"a.b":1}}'],
  ];
  const file = await written(
    `{${types.map(([array], n) => `'c${n}': ${array}`)}}`,
    'store_decimal_as_integer=True',
  );
  expect(await rowsOf(file)).toEqual([`{${types.map(([, json], n) => `"c${n}":${json}`)}}`]);
});

test('wherever splits, row groups and pages fall, in every codec and page version, every nested row is read once and intact', async () => {
  const dir = tempDir();
  const expected = await pyarrow(
    `import random
random.seed(7)
maybe = lambda make: None if random.random() < 0.2 else make()
some = lambda make: maybe(lambda: [make() for _ in range(random.randrange(4))])
number = lambda: maybe(lambda: random.randrange(-99, 99))
word = lambda: maybe(lambda: random.choice(['', 'a', 'é😀', 'x' * 40]))
item = lambda: maybe(lambda: dict(w=word(), ns=some(number), o=maybe(lambda: dict(b=maybe(lambda: random.random() < 0.5)))))
rows = [dict(n=n, w=word(), grid=some(lambda: some(number)), items=some(item)) for n in range(400)]
for place, codec in enumerate(['none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'] * 2):
    pq.write_table(pa.Table.from_pylist(rows), f'{args[0]}/{place}', compression=codec, data_page_version=['1.0', '2.0'][place // 6],
        use_dictionary=place % 2 == 0, row_group_size=random.randrange(20, 150), data_page_size=60, write_batch_size=7, write_page_checksum=True,
        column_encoding=dict(n='DELTA_BINARY_PACKED', w='DELTA_BYTE_ARRAY') if place % 4 == 1 else None)
print(json.dumps(rows))`,
    dir,
  );
  for (const name of fs.readdirSync(dir)) {
    for (const splitBytes of [777, 5000, 2 ** 30])
      expect(jsonl(await rowsOf(path.join(dir, name), { splitBytes })), name).toBe(
        jsonl(JSON.parse(expected)),
      );
  }
  const damaged = fs.readFileSync(path.join(dir, '0'));
  damaged[60] ^= 1;
  await expect(readFile('damaged', damaged)).rejects.toThrow('fails its checksum');
});

test('a value that JSON cannot hold rejects its row, by number and column', async () => {
  const input = await written(`dict(n=[1.5] * 5 + [float('nan')])`, 'row_group_size=2');
  const error = await failureOf(build({ ...specFor(''), input, splitBytes: 100 }));
  expect(error.message).toContain(`${input} row 6: the column "n" holds NaN`);
});

test('a column of a type without an exact form is named, and can be left out', async () => {
  const input = await written(`dict(id=['a'], odd=pa.array(['{}'], pa.json_()))`, 'store_schema=False');
  // pyarrow writes no BSON, so the footer's logical type 12, JSON, is made 13.
  const bytes = fs.readFileSync(input);
  bytes[bytes.indexOf(0xcc, bytes.indexOf('odd'))] = 0xdc;
  fs.writeFileSync(input, bytes);
  const spec = { ...specFor(''), input, idField: 'id' };
  expect((await failureOf(build(spec))).message).toContain(`The column "odd" of ${input} has the type BSON`);
  await buildAndRestore({ ...spec, steps: [{ exclude: ['odd'] }] });
  expect(await sourcesOf(spec.index)).toEqual({ a: '{"id":"a"}' });
});
