// Turns the definition of an index of Elasticsearch 6.8, 7 or 8, or of OpenSearch 1, into one that the builder takes.
// A rule applies only where the builder would refuse the definition or read it differently, so one that was written
// for the builder passes unchanged. Each rule reports a change or a refusal. docs/elasticsearch.md lists the rules.
import { invalidSpec, type JsonObject } from '@shardwright/base';
import { DEFAULT_VERSION } from '@shardwright/opensearch';
import { type GivenDefinition, givenIn, type IndexDefinition } from '../index-definition.js';
import { type IndexSettings, settingsWhere } from '../index-settings.js';
import { type Finding, linesOf } from './findings.js';
import { translateMapping } from './mapping.js';
import { originOf } from './origin.js';
import type { Scope } from './scope.js';
import { translateSettings } from './settings.js';
import { typesOf } from './type-level.js';

/** Translates the definitions of one job, the spec's first, and gathers what there is to say about all of them. */
export class Translation {
  /** Those that the translated fields need. */
  readonly plugins = new Set<string>();
  /** The keys of the settings that the translation has added. */
  readonly addedSettings = new Set<string>();
  private readonly changes: Finding[] = [];
  private readonly refusals: Finding[] = [];
  private readonly indexes = new Set<string>();
  private own: Record<'given' | 'translated', IndexSettings> = { given: {}, translated: {} };

  /** `version` is that of the OpenSearch that builds the indexes. */
  constructor(private readonly version: string) {}

  ofSpec(given: GivenDefinition): IndexDefinition {
    const definition = this.translate(given, given.settings, undefined);
    this.own = { given: given.settings, translated: definition.settings };
    return definition;
  }

  /** A dump has an index's mapping and its settings in two files, so `ofIndex` has the settings of both. */
  ofInput(index: string, given: GivenDefinition, ofIndex: IndexSettings): IndexDefinition {
    this.indexes.add(index);
    // A setting that the spec replaces never takes effect, so it is neither changed nor refused.
    const isReplaced = (key: string) => key in this.own.translated;
    const { mapping, settings } = this.translate(
      { ...given, settings: settingsWhere(given.settings, (key) => !isReplaced(key)) },
      { ...ofIndex, ...this.own.given },
      index,
    );
    const inOrder = settingsWhere(given.settings, (key) => isReplaced(key) || key in settings);
    return { mapping, settings: { ...inOrder, ...settings } };
  }

  warnings(): string[] {
    return linesOf(this.changes, this.indexes.size);
  }

  /** Throws one error that names all that could not be translated so far. */
  assertComplete(): void {
    if (this.refusals.length === 0) return;
    const next = this.refusals.some(({ index }) => index !== undefined)
      ? "Give a --mapping, which takes the place of the input's, or --settings, which are laid over the input's."
      : 'Change --mapping or --settings accordingly.';
    const lines = linesOf(this.refusals, this.indexes.size).map((line) => `- ${line}`);
    const head = `These parts of the definition cannot be translated for OpenSearch ${this.version}:`;
    throw invalidSpec([head, ...lines, next].join('\n'));
  }

  private translate(given: GivenDefinition, all: IndexSettings, index: string | undefined): IndexDefinition {
    const origin = originOf(given.created, typesOf(given.mapping).length > 0);
    const added: IndexSettings = {};
    const at = (subject: string): Scope => ({
      ...{ version: this.version, origin, settings: all, subject, at },
      change: (what, note) => this.changes.push({ what, note, subject, index }),
      refuse: (what, note) => this.refusals.push({ what, note, subject, index }),
      addSetting: (key, value, note) => {
        if (key in all || key in added) return;
        added[key] = value;
        this.addedSettings.add(key);
        at(`${key}=${value}`).change('A setting is added', note);
      },
      addPlugin: (name) => this.plugins.add(name),
    });
    const mapping = translateMapping(given, at('the mapping'));
    const settings = translateSettings(given.settings, at('the settings'));
    return { mapping, settings: { ...settings, ...added } };
  }
}

/** The mapping as a build would see it, for an operation that only reads records by it, and so refuses no field. */
export function guidingDefinitionOf(mapping: JsonObject): IndexDefinition {
  return new Translation(DEFAULT_VERSION).ofSpec(givenIn({ mapping }));
}
