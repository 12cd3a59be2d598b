import { compareVersions, isJsonObject, type JsonObject, stringifyJson } from '@shardwright/base';
import type { IndexSettings } from '../index-settings.js';
import type { Origin } from './origin.js';

/** What a rule may know of the index, and how it reports on the part that it is looking at. */
export interface Scope {
  /** Of the OpenSearch that builds the index. */
  version: string;
  origin: Origin;
  /** All of the index's settings as they were given, from the input and the spec together. */
  settings: IndexSettings;
  /** The field, template or setting, as a message names it. */
  subject: string;
  /** The same scope, for another subject. */
  at(subject: string): Scope;
  change(what: string, note?: string): void;
  refuse(what: string, wayRound: string): void;
  /** Adds a setting, unless the index has it. */
  addSetting(key: string, value: string, note: string): void;
  addPlugin(name: string): void;
}

/** It never alters the field that it is given, and returns an equal one if it has nothing to report. */
export type FieldRule = (field: JsonObject, scope: Scope) => JsonObject;

export function isBefore({ version }: Scope, release: string): boolean {
  return compareVersions(version, release) < 0;
}

/** A mapping may spell a boolean as a string. */
export function is(value: unknown, flag: boolean): boolean {
  return String(value) === String(flag);
}

export function shown(value: unknown): string {
  return typeof value === 'string' ? value : stringifyJson(value);
}

export function leaveOut(object: JsonObject, names: string[], scope: Scope, note?: string): JsonObject {
  for (const name of names.filter((one) => Object.hasOwn(object, one))) {
    const value = object[name];
    // Objects differ from field to field, and would keep the fields from sharing a line.
    if (isJsonObject(value))
      scope.at(`${scope.subject} (was ${shown(value)})`).change(`The parameter ${name} is left out`, note);
    else scope.change(`The parameter ${name}=${shown(value)} is left out`, note);
  }
  return Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
}
