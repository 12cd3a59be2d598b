// A random mapping with its settings, and a bulk file of documents for it.
import { seeded } from './random.ts';
import { valuesOf } from './random-values.ts';

const chain = (tokenizer, ...filter) => ({ tokenizer, filter });
const ANALYSIS = {
  filter: {
    both: { type: 'asciifolding', preserve_original: true },
    starts: { type: 'edge_ngram', min_gram: 2, max_gram: 4 },
    same: { type: 'synonym', synonyms: ['fox, vixen', 'quick => fast'] },
    sized: { type: 'length', min: 2, max: 6 },
  },
  analyzer: {
    lower: chain('standard', 'lowercase'),
    cased: chain('standard'),
    stemmed: chain('standard', 'lowercase', 'both', 'stop', 'porter_stem'),
    snow: chain('whitespace', 'sized', 'snowball'),
    grams: chain('standard', 'stop', 'starts'),
    synonyms: chain('standard', 'lowercase', 'same'),
    pairs: chain('standard', 'shingle'),
    parts: chain('whitespace', 'word_delimiter'),
    stripped: { ...chain('standard', 'lowercase'), char_filter: ['html_strip'] },
    stopped: { type: 'standard', stopwords: '_english_' },
    short: { type: 'standard', max_token_length: 5 },
  },
  normalizer: { folded: { filter: ['lowercase', 'asciifolding'] } },
};
const ANALYZERS = [
  ...Object.keys(ANALYSIS.analyzer),
  ...'standard english english french german simple whitespace keyword stop cjk persian'.split(' '),
];
const NUMBERS = 'long integer short byte unsigned_long double float half_float scaled_float'.split(' ');
const FORMATS = [
  'yyyy-MM-dd HH:mm:ss',
  "uuuu/MM/dd'T'HH:mm:ss.SSS||epoch_millis",
  'yyyy.MM.dd',
  'dd MMM yyyy',
  'epoch_second',
  'epoch_millis',
  'date_optional_time',
];
const COMMON = [
  ...Array(7).fill('text'),
  ...Array(4).fill('keyword'),
  ...NUMBERS,
  ...Array(4).fill('date'),
  ...'date_nanos boolean ip geo_point geo_point match_only_text'.split(' '),
];
const RARE =
  'binary integer_range ip_range geo_shape flat_object wildcard token_count search_as_you_type rank_feature completion'.split(
    ' ',
  );
const NULL_VALUES = {
  keyword: 'None',
  long: 7,
  double: 0.5,
  boolean: false,
  ip: '1.1.1.1',
  geo_point: [1, 2],
};

export function randomIndex(seed, documents) {
  const random = seeded(seed);
  for (let turn = 0; turn < 5; turn++) random.next();
  const { below, pick, chance } = random;
  const values = valuesOf(random);
  const maybe = (share, parameters) => (chance(share) ? parameters : {});
  let names = 0;

  function parametersOf(type) {
    const kept = {
      ...maybe(0.12, { index: false }),
      ...maybe(0.12, { doc_values: false }),
      ...maybe(0.08, { store: true }),
    };
    const lenient = maybe(0.3, { ignore_malformed: true });
    const withNull = type in NULL_VALUES ? maybe(0.2, { null_value: NULL_VALUES[type] }) : {};
    if (type === 'text') {
      if (chance(0.06)) return { index: false, store: chance(0.5) };
      return {
        ...maybe(0.75, { analyzer: pick(ANALYZERS) }),
        ...maybe(0.15, { norms: false }),
        ...maybe(0.1, { store: true }),
        ...maybe(0.1, { similarity: 'boolean' }),
        ...pick([
          {},
          {},
          {},
          {},
          { position_increment_gap: below(9) },
          { index_options: pick(['docs', 'freqs', 'offsets']) },
          maybe(0.5, pick([{ index_phrases: true }, { index_prefixes: {} }])),
        ]),
      };
    }
    if (type === 'keyword') {
      const scored = maybe(0.1, pick([{ norms: true }, { index_options: 'freqs' }]));
      return {
        ...(kept.index === false ? {} : scored),
        ...kept,
        ...withNull,
        ...maybe(0.3, { ignore_above: below(14) }),
        ...maybe(0.3, { normalizer: pick(['folded', 'lowercase']) }),
      };
    }
    if (NUMBERS.includes(type))
      return {
        ...kept,
        ...lenient,
        ...withNull,
        ...maybe(0.1, { coerce: false }),
        ...(type === 'scaled_float' && { scaling_factor: pick([100, 0.3]) }),
      };
    if (type.startsWith('date')) return { ...kept, ...lenient, ...maybe(0.5, { format: pick(FORMATS) }) };
    if (type === 'ip' || type === 'geo_point') return { ...kept, ...lenient, ...withNull };
    if (type === 'boolean') return { ...kept, ...withNull };
    return { token_count: { analyzer: 'standard' }, binary: { doc_values: true } }[type] ?? {};
  }

  const field = (type) => ({ type, ...parametersOf(type) });

  function leaf(copyTargets) {
    const type = pick(chance(0.1) ? RARE : COMMON);
    const isText = type === 'text' || type === 'keyword';
    if (!isText && !NUMBERS.includes(type)) return field(type);
    const more = isText ? ['keyword', 'text', 'token_count'] : ['keyword', 'text', 'double', 'float'];
    return {
      ...field(type),
      ...maybe(0.3, { fields: { one: field(pick(more)), ...maybe(0.3, { two: field(pick(more)) }) } }),
      ...maybe(0.15, { copy_to: pick(isText ? copyTargets : [...copyTargets, 'sums']) }),
    };
  }

  function propertiesOf(path, depth, copyTargets) {
    const targets = [...copyTargets, `${path}all`];
    const properties = { all: field('text') };
    for (let left = depth === 0 ? 28 : 1 + below(4); left > 0; left--) {
      const name = `${pick(['f', 'é', 'a long name '])}${names++}`;
      if (depth > 2 || !chance(0.2)) properties[name] = leaf(targets);
      else {
        const nested = {
          type: 'nested',
          ...maybe(0.2, { include_in_parent: true }),
          ...maybe(0.2, { include_in_root: true }),
        };
        const kind = chance(0.1)
          ? { enabled: false }
          : { ...maybe(0.5, nested), ...maybe(0.3, { dynamic: pick([false, 'strict', true]) }) };
        const inner = propertiesOf(`${path}${name}.`, depth + 1, targets);
        // OpenSearch itself fails with a 500 on a wildcard field that two documents share.
        if (JSON.stringify(inner).includes('"wildcard"'))
          kind.include_in_parent = kind.include_in_root = undefined;
        properties[name] = { ...kind, properties: inner };
      }
    }
    return properties;
  }

  const properties = { ...propertiesOf('', 0, []), sums: { type: 'double' } };
  const hasJoin = chance(0.4);
  const mapping = {
    properties: {
      ...properties,
      ...(hasJoin && { family: { type: 'join', relations: { top: ['middle', 'side'], middle: 'bottom' } } }),
    },
    ...maybe(0.2, { dynamic: false }),
    ...maybe(0.2, { _source: pick([{ excludes: ['f1*'] }, { enabled: false }]) }),
    ...maybe(0.2, { dynamic_templates: [{ words: { match: 'newtext*', mapping: { type: 'keyword' } } }] }),
  };
  const settings = {
    analysis: ANALYSIS,
    ...maybe(0.2, { codec: 'best_compression' }),
    ...maybe(0.2, { 'mapping.nested_objects.limit': 6 }),
    ...maybe(0.1, { 'mapping.ignore_malformed': true }),
  };

  /** `trouble` is the chance of an odd value, and a tenth of it that of a bad one. */
  function valueFor(mapped, trouble, depth = 0) {
    const list = () => `[${Array.from({ length: below(4) }, () => valueFor(mapped, trouble, depth + 1))}]`;
    if (
      mapped.type !== 'geo_point' &&
      chance(depth === 0 ? (mapped.type === 'nested' ? 0.7 : 0.15) : trouble / 4)
    )
      return list();
    if (mapped.properties)
      return chance(trouble / 4)
        ? pick(['null', 'null', '{}', '{}', '5'])
        : objectOf(mapped.properties, trouble);
    const kinds = values[mapped.format ?? mapped.type];
    return (chance(trouble / 10) ? kinds.bad : chance(trouble) ? kinds.odd : kinds.plain)();
  }

  function objectOf(fields, trouble, more = []) {
    const members = Object.entries(fields).flatMap(([name, mapped]) => {
      const isForEngine = mapped.type === 'rank_feature' || mapped.type === 'completion';
      if (!chance(isForEngine ? 0.03 : 0.55)) return [];
      const [inner, innerMapped] =
        (!mapped.type && chance(0.1) && pick(Object.entries(mapped.properties))) || [];
      if (inner) return `${JSON.stringify(`${name}.${inner}`)}:${valueFor(innerMapped, trouble)}`;
      return `${JSON.stringify(name)}${pick([':', ':', ' : '])}${valueFor(mapped, trouble)}`;
    });
    if (chance(trouble)) {
      const type = pick(['text', 'long', 'boolean']);
      members.push(
        pick([`"new${type}":${values[type].plain()}`, '"gap":null', '"none":[]', '"deep":{"er":[{"x":1}]}']),
      );
    }
    if (chance(trouble / 10))
      members.push(
        pick([members[0] ?? '"":1', '"twice":{"a":1,"a":2}', '"a..b":1', '"_doc_count":2', '"_source":1']),
      );
    return `{${[...members, ...more].join(pick([',', ',', ', ']))}}`;
  }

  const lines = Array.from({ length: documents }, (_, n) => {
    const key = n > 0 && chance(0.06) ? below(n) : n;
    const _id = [`${key}`, `id-${key}`, `é"${key}`, `AAA${key}A`][key % 4];
    const routing = hasJoin || key % 5 === 0 ? `r"${key % 3}` : undefined;
    const action = chance(0.03) ? pick(['delete', 'create']) : 'index';
    const version = action !== 'create' &&
      chance(0.04) && { version: below(4), version_type: pick(['external', 'external_gte']) };
    const trouble = pick([0, 0, 0.03, 0.2]);
    const relations = [
      '"top"',
      '{"name":"top"}',
      '{"name":"middle","parent":"1"}',
      '{"parent":12,"name":"bottom"}',
      ...(trouble > 0.1 ? ['"side"', '["top","top"]', 'null'] : []),
    ];
    const source = objectOf(properties, trouble, hasJoin ? [`"family":${pick(relations)}`] : []);
    return `${JSON.stringify({ [action]: { _id, routing, ...version } })}\n${action === 'delete' ? '' : `${source}\n`}`;
  });
  return { mapping, settings, bulk: lines.join('') };
}
