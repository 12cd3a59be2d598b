import type { JsonObject } from '@shardwright/base';
import type { IndexSettings } from '../index-settings.js';
import { isBefore, type Scope, shown } from './scope.js';

/** An analyzer's list of the parts of one kind, or the type of a part that the index defines. */
const USE = /^index\.analysis\.(?:analyzer|normalizer)\.[^.]+\.(tokenizer|filter|char_filter)$/;
const TYPE = /^index\.analysis\.(analyzer|tokenizer|filter|char_filter)\.[^.]+\.type$/;

/** Old names, with the first release that refuses each where it is used and where it is a type. */
const OLD_NAMES = [
  { kind: 'tokenizer', old: 'nGram', name: 'ngram', asUse: '3.0.0', asType: '3.0.0' },
  { kind: 'tokenizer', old: 'edgeNGram', name: 'edge_ngram', asUse: '3.0.0', asType: '3.0.0' },
  { kind: 'filter', old: 'nGram', name: 'ngram', asUse: '2.0.0' },
  { kind: 'filter', old: 'edgeNGram', name: 'edge_ngram', asUse: '2.0.0', asType: '3.0.0' },
  {
    kind: 'filter',
    old: 'delimited_payload_filter',
    name: 'delimited_payload',
    asUse: '2.0.0',
    asType: '2.0.0',
  },
  // In spite of its name, it left HTML in.
  { kind: 'analyzer', old: 'standard_html_strip', name: 'standard', asUse: '2.0.0', asType: '2.0.0' },
  { kind: 'char_filter', old: 'htmlStrip', name: 'html_strip', asUse: '2.0.0' },
];

/** Each is tried on key=value. */
const REFUSED: [RegExp, what: string, wayRound: string][] = [
  [
    /^index\.analysis\.filter\.[^.]+\.synonyms_set=/,
    'There are no synonym sets',
    'Set it to null, and give the rules as "synonyms" or "synonyms_path".',
  ],
  [/^index\.similarity\.[^.]+\.type=classic$/, 'There is no classic similarity', 'Set it to BM25.'],
  [
    /^index\.similarity\.[^.]+\.(basic_model=(be|d|p)|after_effect=no)$/,
    'This part of the DFR similarity is gone',
    'Choose g, if, in or ine as the model, and b or l as the after effect.',
  ],
];

export function translateAnalysis(settings: IndexSettings, root: Scope): IndexSettings {
  if (root.origin.isBefore7) allowWideGrams(root);
  const entries = Object.entries(settings).flatMap(([key, value]): [string, string | string[]][] => {
    const scope = root.at(`${key}=${shown(value)}`);
    const [, what, wayRound] = REFUSED.find(([pattern]) => pattern.test(scope.subject)) ?? [];
    if (what && wayRound) scope.refuse(what, wayRound);
    const [used, typed] = [USE.exec(key)?.[1], TYPE.exec(key)?.[1]];
    if (used) return [[key, translateUse(used, value, root.at(key))]];
    if (typed === 'filter' && value === 'standard') {
      scope.change('The standard token filter is left out', 'It did nothing.');
      return [];
    }
    return [[key, typed ? renamed(typed, String(value), 'asType', root.at(key)) : value]];
  });
  return Object.fromEntries(entries);
}

export function translateAnalyzersOf(field: JsonObject, scope: Scope): JsonObject {
  const translated = { ...field };
  for (const key of ['analyzer', 'search_analyzer', 'search_quote_analyzer']) {
    const name = field[key];
    if (typeof name === 'string' && !isDefined('analyzer', name, scope))
      translated[key] = renamed('analyzer', name, 'asUse', scope);
  }
  return translated;
}

/** An index may define a part of its own under an old name. A custom analyzer needs no type. */
function isDefined(kind: string, name: string, { settings }: Scope): boolean {
  return ['type', 'tokenizer'].some((key) => `index.analysis.${kind}.${name}.${key}` in settings);
}

function translateUse(kind: string, value: string | string[], scope: Scope): string | string[] {
  const names = typeof value === 'string' ? value.split(',').map((name) => name.trim()) : value;
  const translated = names.flatMap((name) => {
    const ownType = scope.settings[`index.analysis.${kind}.${name}.type`];
    if (kind !== 'filter' || (ownType ?? name) !== 'standard')
      return isDefined(kind, name, scope) ? name : renamed(kind, name, 'asUse', scope);
    scope.change('The standard token filter is left out', 'It did nothing.');
    return [];
  });
  if (translated.join() === names.join()) return value;
  return kind === 'tokenizer' ? translated.join() : translated;
}

function renamed(kind: string, old: string, place: 'asUse' | 'asType', scope: Scope): string {
  const row = OLD_NAMES.find((one) => one.kind === kind && one.old === old);
  const since = row?.[place];
  if (!row || since === undefined || isBefore(scope, since)) return old;
  scope.change(`The ${kind} ${old} becomes ${row.name}`);
  return row.name;
}

/** Elasticsearch 6 only warned of n-grams and shingles beyond these limits. */
function allowWideGrams(scope: Scope): void {
  const widths = { ngram: [1], shingle: [3] };
  for (const [key, type] of Object.entries(scope.settings).filter(([one]) => TYPE.test(one))) {
    const of = (name: string) => scope.settings[key.replace(/type$/, name)];
    const span = (unit: string, least: number) =>
      Number(of(`max_${unit}`) ?? 2) - Number(of(`min_${unit}`) ?? least);
    if (type === 'ngram' || type === 'nGram') widths.ngram.push(span('gram', 1));
    if (type === 'shingle')
      widths.shingle.push(span('shingle_size', 2) + (of('output_unigrams') === 'false' ? 0 : 1));
  }
  for (const [name, [limit = 0, ...needed]] of Object.entries(widths)) {
    const most = Math.max(...needed);
    if (most > limit) scope.addSetting(`index.max_${name}_diff`, String(most), 'The analysis needs it.');
  }
}
