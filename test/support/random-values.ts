// Values for each field type, as JSON text: `plain` ones, `odd` ones at the edges, and `bad` ones.

const q = JSON.stringify;
const WORDS = [
  ..."the a of and is Running runs FOXES fox's fox’s it's U.S.A. a:b 3.14 1,000;5 x_1 __ _a 2nd e-mail (quick), end. 1'2".split(
    ' ',
  ),
  ...'café CAFÉ naïve über İstanbul ß 東京 コーヒー ภาษาไทย שלום ש"ל привет 😀 👩‍🚀 1️⃣ <b>bold</b> user@example.com l\'avion'.split(
    ' ',
  ),
  'internationalization',
];
const GAPS = [' ', ' ', ' ', ' ', ', ', '. ', '\n', '\t', '-', '', '\u00a0', '"', '\\', '/'];
const NUMBER_EDGES =
  `0 -0 -0.0 1e3 1E-2 1.0 1.5 -1.5 127 128 -128 -129 32767 32768 -32769 2147483647 2147483648 -2147483648
  9007199254740993 9223372036854775807 -9223372036854775808 9223372036854775808 18446744073709551615 65504 65519.9 65520
  1.00000005960464477539 1.0000000596046448 16777217 16777217.0 3.4028235e38 1e39 1e-46 1.4e-45 4.9e-324 1e308 0.1 0.30000000000000004
  123456789012345678 0.000001 "12" "1.5" "" " 7" true null`.split(/\s+(?!7)/);
const DATE_EDGES = [
  ...[
    '2024',
    '2024-02',
    '2024-02-29',
    '2023-02-29',
    '2024-02-29T23',
    '2024-02-29T23:59',
    '2024-02-29T24:00:00',
    '2024-12-31T23:59:60Z',
  ],
  ...[
    '1969-12-31T23:59:59.9999Z',
    '0001-01-01',
    '0000-01-01',
    '9999-12-31T23:59:59.999999999+14:00',
    '2024-05-01T10:00:00,5Z',
  ],
  ...[
    '2024-05-01T10:00:00+0530',
    '2024-05-01T10:00:00-00:30',
    '2024-05-01T10:00:00+18:00',
    '2024-05-01T10:00:00.Z',
    '2262-04-12',
  ],
  ...[
    '2024-05-01T10:00:00.1234567891Z',
    '2024-5-1',
    '2024/05/01 10:00:00',
    '1714557600000',
    '-1',
    '1714557600.5',
    '',
    '01.05.2024',
  ],
].map((date) => q(date));

export function valuesOf(random) {
  const { below, pick, chance } = random;
  const text = (most = 12) => Array.from({ length: below(most) }, () => pick(WORDS) + pick(GAPS)).join('');
  const escaped = (value) =>
    q(value).replace(/[\u0080-\uffff]|\//g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const string = (value) => (chance(0.1) ? escaped(value) : q(value));
  const whole = (bits) =>
    String(BigInt.asIntN(1 + below(bits), BigInt(below(2 ** 24)) * 0x9e3779b97f4a7c15n));
  const decimal = () =>
    chance(0.3) ? whole(12) : ((random.next() - 0.5) * 10 ** below(5)).toFixed(1 + below(14));
  const instant = () => new Date(below(2 ** 24) * 200_003).toISOString();
  const [lat, lon] = [180, 360].map(
    (span) => () => ((random.next() - 0.5) * span).toFixed(below(9)).replace(/^-0(\.0*)?$/, '0'),
  );
  const oddStrings = () =>
    pick([
      '""',
      '12.50',
      '-0',
      'true',
      'false',
      '1e3',
      'null',
      '"\\ud800 x"',
      '"a\\u0000b"',
      q('x'.repeat(250 + below(10))),
      q(`${'é'.repeat(below(300))} z`),
      q('😀'.repeat(below(8))),
      string(text(400)),
    ]);
  const number = (plain) => ({
    plain,
    odd: () => pick(NUMBER_EDGES),
    bad: () => pick(['"many"', '{"a":1}', '1e400', '"NaN"']),
  });
  const words = { plain: () => string(text()), odd: oddStrings, bad: () => '{"a":"b"}' };
  const keyword = {
    plain: () => string(chance(0.5) ? pick(WORDS) : text(4)),
    odd: oddStrings,
    bad: () => q('k'.repeat(32_766 + below(2))),
  };
  const only = (plain, bad = '{"no":1}') => ({ plain, odd: () => 'null', bad: () => bad });
  const date = (plain) => ({
    plain,
    odd: () => pick([...DATE_EDGES, '2024', '171455760000', '99999999999999', '0', '1.5', 'null']),
    bad: () => '"soon"',
  });
  const iso = () =>
    pick([
      instant(),
      instant().slice(0, 10),
      instant().slice(0, 19),
      `${instant().slice(0, 23)}456${pick(['+05:30', '-08:00', 'Z', ''])}`,
    ]);
  return {
    text: words,
    match_only_text: words,
    search_as_you_type: words,
    token_count: words,
    keyword,
    wildcard: { ...keyword, odd: keyword.plain },
    long: number(() => whole(64)),
    integer: number(() => whole(32)),
    short: number(() => whole(16)),
    byte: number(() => whole(8)),
    unsigned_long: number(() => whole(64).replace('-', '')),
    ...Object.fromEntries(
      ['double', 'float', 'half_float', 'scaled_float'].map((type) => [type, number(decimal)]),
    ),
    boolean: {
      plain: () => String(chance(0.5)),
      odd: () => pick(['"true"', '"false"', '""', 'null']),
      bad: () => '1',
    },
    ip: {
      plain: () =>
        q(
          chance(0.7)
            ? [0, 0, 0, 0].map(() => below(256)).join('.')
            : `2001:db8::${below(65536).toString(16)}`,
        ),
      odd: () =>
        pick([
          '"::ffff:1.2.3.4"',
          '"::"',
          '"0.0.0.0"',
          '"255.255.255.255"',
          '"fe80::1%eth0"',
          '"1.2.3.\\u0034"',
          'null',
        ]),
      bad: () => pick(['"1.2.3.256"', '"01.2.3.4"', '"1.2.3"', '"1.2.3.4.5"', '"1.2.3.4444"', '5']),
    },
    geo_point: {
      plain: () =>
        pick([
          `[${lon()}, ${lat()}]`,
          `{"lat":${lat()},"lon":${lon()}}`,
          `{ "lon": ${lon()} , "lat": ${lat()} }`,
          `"${lat()},${lon()}"`,
        ]),
      odd: () =>
        pick([
          '[180,90]',
          '[-180,-90]',
          '[-0.0,-0]',
          '"-0,0."',
          '[1,2,3]',
          '"u33d"',
          '"POINT (1 2)"',
          '[[1,2],[3,4]]',
          '[]',
          'null',
          '{"lat":"1","lon":"2"}',
          '"1, 2"',
          '{"type":"Point","coordinates":[1,2]}',
        ]),
      bad: () => pick(['[181,0]', '[0,91]', '{"lat":1,"lat":2}', '{"lat":1}', '"1,2,x"', '[1]']),
    },
    date: date(() => (chance(0.2) ? String(1e12 + below(2 ** 24)) : q(iso()))),
    date_nanos: date(() => q(iso())),
    'yyyy-MM-dd HH:mm:ss': date(() => q(instant().slice(0, 19).replace('T', ' '))),
    "uuuu/MM/dd'T'HH:mm:ss.SSS||epoch_millis": date(() => q(instant().slice(0, 23).replaceAll('-', '/'))),
    'yyyy.MM.dd': date(() => q(instant().slice(0, 10).replaceAll('-', '.'))),
    'dd MMM yyyy': date(() => q(new Date(instant()).toUTCString().slice(5, 16))),
    epoch_second: date(() => String(below(2 ** 24) * 100)),
    epoch_millis: date(() => q(String(below(2 ** 24) * 1001))),
    date_optional_time: date(() => q(iso())),
    binary: only(() => q(Buffer.from(text()).toString('base64')), '"?"'),
    integer_range: only(() => `{"gte":${below(9)},"lt":${10 + below(9)}}`),
    ip_range: only(() => `"10.${below(9)}.0.0/16"`),
    geo_shape: only(() =>
      pick([`"LINESTRING (0 0, ${1 + below(50)} 5)"`, `{"type":"point","coordinates":[${below(90)},1]}`]),
    ),
    flat_object: only(() => `{"a":${string(pick(WORDS))},"b":{"c":[${below(9)},true]}}`, '{"a":1,"a":2}'),
    rank_feature: only(() => String(1 + below(99)), '-1'),
    completion: only(() => q(pick(['north', 'south']))),
  };
}
