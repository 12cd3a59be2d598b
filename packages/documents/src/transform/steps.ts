import { stringifyJson } from '@shardwright/base';
import { type JsonTree, locate, parseTree, RecordProblem, type TreeObject } from '@shardwright/inputs';
import { matchesWildcard, parsePattern, type Step } from '@shardwright/spec';
import { passes } from './filter.js';
import { type Lookup, renderName } from './render-name.js';

export interface Draft {
  tree: TreeObject;
  lookup: Lookup;
  /** Set by a step. */
  id?: string;
  routing?: string;
}

/** Changes the draft, and returns false to drop it. */
type Apply = (draft: Draft) => unknown;

export function compileSteps(steps: Step[]): (draft: Draft) => boolean {
  const applies = steps.map(compile);
  return (draft) => applies.every((apply) => apply(draft) !== false);
}

function compile({ include, exclude, rename, set, filter, id, routing }: Step): Apply {
  if (include) return ({ tree }) => void keepOnly(tree, [...include, '_id', '_routing'], '');
  if (exclude) return ({ tree }) => removeAll(tree, exclude, '');
  if (filter) return ({ tree }) => passes(tree, filter);
  if (rename) return ({ tree }) => renameAll(tree, Object.entries(rename));
  if (set) {
    const values = Object.entries(set).map(([path, value]) => [path, stringifyJson(value ?? null)] as const);
    return ({ tree }) => {
      for (const [path, json] of values) put(tree, path, parseTree(json));
    };
  }
  const key = id === undefined ? 'routing' : 'id';
  const pattern = parsePattern(id ?? routing ?? '');
  return (draft) => {
    draft[key] = renderName(pattern, draft.lookup, key);
  };
}

/** A wildcard that matches an object matches all that is in it, even where the key itself has dots. */
function isListed(wildcards: string[], path: string): boolean {
  return wildcards.some(
    (wildcard) => matchesWildcard(wildcard, path) || matchesWildcard(`${wildcard}.*`, path),
  );
}

/** Returns whether anything is left. */
function keepOnly(tree: JsonTree, wildcards: string[], prefix: string): boolean {
  if (typeof tree === 'string') return false;
  if (Array.isArray(tree)) {
    let kept = 0;
    for (const item of tree) if (keepOnly(item, wildcards, prefix)) tree[kept++] = item;
    tree.length = kept;
    return kept > 0;
  }
  for (const [key, value] of tree) {
    if (!isListed(wildcards, prefix + key) && !keepOnly(value, wildcards, `${prefix}${key}.`))
      tree.delete(key);
  }
  return tree.size > 0;
}

function removeAll(tree: JsonTree, wildcards: string[], prefix: string): void {
  if (Array.isArray(tree)) for (const item of tree) removeAll(item, wildcards, prefix);
  if (!(tree instanceof Map)) return;
  for (const [key, value] of tree) {
    if (isListed(wildcards, prefix + key)) tree.delete(key);
    else removeAll(value, wildcards, `${prefix}${key}.`);
  }
}

/** All are taken out before any is put back, so two fields can swap names. */
function renameAll(tree: TreeObject, names: [string, string][]): void {
  const moved = names.flatMap(([from, to]) => {
    const [holder, key = ''] = locate(tree, from) ?? [];
    const value = holder?.get(key);
    holder?.delete(key);
    return value === undefined ? [] : [{ from, to, value }];
  });
  for (const { from, to, value } of moved) {
    if (locate(tree, to))
      throw new RecordProblem(`renaming "${from}" would overwrite "${to}"; exclude that first`);
    put(tree, to, value);
  }
}

function put(tree: TreeObject, path: string, value: JsonTree): void {
  const [holder, key = ''] = locate(tree, path) ?? [];
  if (holder) return void holder.set(key, value);
  const steps = path.split('.');
  const last = steps.pop() ?? '';
  let parent = tree;
  for (const step of steps) {
    const found = parent.get(step);
    const child = found === undefined || found === 'null' ? new Map() : found;
    if (!(child instanceof Map))
      throw new RecordProblem(`"${path}" cannot be set, since "${step}" is not an object`);
    parent.set(step, child);
    parent = child;
  }
  parent.set(last, value);
}
