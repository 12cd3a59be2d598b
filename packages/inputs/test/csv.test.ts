import { describe, expect, test } from 'vitest';
import { readFile } from './read.ts';

const mapping = {
  name: { type: 'keyword' },
  price: { type: 'double' },
  stock: { type: 'integer' },
  day: { type: 'date' },
  sold: { type: 'boolean' },
};
const CLEAN =
  'name,price,stock,day,sold\nCafé €,1234.5,12000,2024-01-31,true\nZoë,-0.75,3,2024-02-03,false\n';
const EXPECTED = [
  '{"name":"Café €","price":1234.5,"stock":12000,"day":"2024-01-31","sold":true}',
  '{"name":"Zoë","price":-0.75,"stock":3,"day":"2024-02-03","sold":false}',
];
const SEMICOLONS = CLEAN.replaceAll(',', ';');
const windows1252 = Buffer.from(CLEAN.replace('€', '\x80'), 'latin1');
const dated = (first, second) => CLEAN.replace('2024-01-31', first).replace('2024-02-03', second);

describe.each([
  ['mapped', mapping],
  ['unmapped', {}],
])('a file as it is really saved gives the clean result, with its columns %s', (_, fields) => {
  test.each([
    ['a byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['windows-1252', windows1252, { encoding: 'windows-1252', splitBytes: 9 }],
    ['Windows line ends', CLEAN.replaceAll('\n', '\r\n')],
    ['old Mac line ends', CLEAN.replaceAll('\n', '\r')],
    ['semicolons', SEMICOLONS],
    ['pipes', CLEAN.replaceAll(',', '|')],
    ["Excel's sep= line", `sep=;\r\n${SEMICOLONS}`],
    ['a title', `Stock list,,,,\n\nExported:,today\n${CLEAN}`],
    ['empty rows', `\n${CLEAN.replace('Zoë', ',,,,\n  \nZoë')};;\n`.replace(';;', ',,,,')],
    ['an empty last column', CLEAN.replaceAll('\n', ',\n')],
    ['the header again', CLEAN.replace('Zoë', '\ufeffname,price,stock,day,sold\nZoë')],
    ['quotes and spaces', CLEAN.replace(/[^,\n]+/g, '"$&"').replaceAll(',', ', ')],
    [
      'decimal commas',
      SEMICOLONS.replace('1234.5', '1.234,5').replace('0.75', '0,75').replace('12000', '12.000'),
    ],
    ['thousands commas', CLEAN.replace('1234.5', '"1,234.5"').replace('12000', '"12,000"')],
    ["accountants' minus", CLEAN.replace('-0.75', '(0.75)')],
    ['capital booleans', CLEAN.replace('true', 'TRUE').replace('false', 'False')],
    ['the day first', dated('31/01/2024', '03/02/2024')],
    ['the month first', dated('1/31/2024', '2/3/2024')],
    ['month names', dated('31 Jan 2024', '"February 3, 2024"')],
    ['no header', CLEAN.slice(CLEAN.indexOf('\n') + 1), { columns: Object.keys(mapping) }],
  ])('%s', async (_, content, options = {}) => {
    expect((await readFile('data.CSV', content, { mapping: fields, ...options })).sources).toEqual(EXPECTED);
  });
});

test('the mapping settles letter case and spellings that a guess would not', async () => {
  const content =
    'NAME,Price,STOCK,Day,Sold\nCafé €,+1 234.5,12000.0,2024/1/31,yes\nZoë,.75-,003,2024-02-03,0\n';
  expect((await readFile('data.csv', content, { mapping })).sources).toEqual(EXPECTED);
});

test.each([
  [
    dated('01/02/2024', '03/02/2024'),
    '"01/02/2024" in the column "day" may be 2024-02-01 or 2024-01-02; pass --date-order',
    { dateOrder: 'dmy' },
  ],
  ['name;price\na;1.234\n', 'may be 1.234 or 1234; pass --decimal', { decimal: ',' }],
  ['name,stock\na,"1,234"\n', 'may be 1234 or 1.234; pass --decimal', { decimal: '.' }],
  [windows1252, 'name its code page with --encoding', { encoding: 'cp1252' }],
  [
    'name,day\na,x,y\nb,z\nc,z\n',
    'the row has 3 cells, where the header has 2',
    { columns: ['a', 'b', 'c'], headerLine: 1 },
  ],
])('an unclear record is rejected with the flag that settles it (%#)', async (content, reason, settling) => {
  expect((await readFile('data.csv', content, { mapping })).records[0]).toMatchObject({
    line: 2,
    problem: expect.stringContaining(reason),
  });
  expect((await readFile('data.csv', content, { mapping, ...settling })).records[0].problem).toBeUndefined();
});

test.each([
  ['a,1,2024-01-31\nb,2,2024-02-03\n', 'Name the columns with --columns, or the header with --header-line 1'],
  ['a,b;c\nd,e;f\n', 'Choose with --delimiter'],
  ['name,Name\na,b\n', 'two columns named "name"'],
  [`${'a,'.repeat(30_000)}\n`, 'the limit of 20000 columns'],
])('an unclear file is refused (%#)', async (content, message) => {
  await expect(readFile('data.csv', content, { mapping })).rejects.toThrow(message);
});

test.each([
  ['date', '45322', 'may count days, seconds or milliseconds'],
  ['date', '1/31/2024 5:07 PM', '{"v":"2024-01-31T17:07:00"}'],
  ['date', '2024-01-31 08:00:00.5 UTC', '{"v":"2024-01-31T08:00:00.5Z"}'],
  ['date', '31/02/2024', '{"v":"31/02/2024"}'],
  ['date', '1706659200000', '{"v":"1706659200000"}'],
  ['long', '9223372036854775807', '{"v":9223372036854775807}'],
  ['long', 'N/A', '{}'],
  ['long', '"[1, 2]"', '{"v":[1, 2]}'],
  ['keyword', 'N/A', '{"v":"N/A"}'],
  ['keyword', '" 007 "', '{"v":" 007 "}'],
  ['geo_point', '"47.1,8.5"', '{"v":"47.1,8.5"}'],
  ['nested', '"[{""a"":1.50}]"', '{"v":[{"a":1.50}]}'],
])('a %s cell %s', async (type, cell, expected) => {
  const { sources } = await readFile('data.csv', `v\n${cell}\n`, {
    mapping: { v: { type } },
    delimiter: ',',
  });
  expect(sources[0]).toContain(expected);
});

test('without a mapping a column takes the one type that fits all its cells, and no text is lost', async () => {
  const content =
    'zip,price,phone,ip,list,big,__proto__\n00501,1,+4912,192.168.100.200,"1,2",99999999999999999999,1\n12345,1.5,+4913,192.168.100.201,"3,4",1,2\n';
  expect((await readFile('data.csv', content)).sources[0]).toBe(
    '{"zip":"00501","price":1.0,"phone":"+4912","ip":"192.168.100.200","list":"1,2","big":"99999999999999999999","__proto__":1}',
  );
});

test.each([
  ['Spark', 'a,b\n"say \\"hi\\", ok",c\\d\n', { a: 'say "hi", ok', b: 'c\\d' }],
  ['a Windows path', 'a,b\n"C:\\",x\n', { a: 'C:\\', b: 'x' }],
  ['plain TSV', 'a\tb\n"Weird Al" Y\tx\n', { a: '"Weird Al" Y', b: 'x' }],
])('finds the quoting of %s', async (_, content, row) => {
  expect((await readFile('data', content)).sources).toEqual([JSON.stringify(row)]);
});

test('a row of totals is rejected if it is the last, and only then', async () => {
  const { sources } = await readFile('data.csv', 'name,note,n\nTotal,,1\nb,x,2\nTotal,,3\n,,\n');
  expect(sources).toEqual([
    '{"name":"Total","n":1}',
    '{"name":"b","note":"x","n":2}',
    expect.stringContaining('looks like totals'),
  ]);
});
