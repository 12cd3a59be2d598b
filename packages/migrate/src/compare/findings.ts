import fs, { type FileHandle } from 'node:fs/promises';
import { invalidSpec, messageOf } from '@shardwright/base';
import { type DocumentKey, keyFrom } from './fingerprint.js';
import type { Entry } from './ledger.js';

const MOST_LISTED = 100;

export type Kind = 'missing' | 'extra' | 'different';

export interface Differences {
  count: number;
  /** The first hundred. */
  documents: DocumentKey[];
}

/** Counts what differs, and writes all of it to the files that the user named. */
export class Findings {
  readonly byKind: Record<Kind, Differences> = {
    missing: { count: 0, documents: [] },
    extra: { count: 0, documents: [] },
    different: { count: 0, documents: [] },
  };
  private unsaved = { report: '', deletes: '' };

  private constructor(private readonly files: Record<'report' | 'deletes', FileHandle | undefined>) {}

  /** Opens the files at once, so that a wrong path is not found after hours. */
  static async open({
    report,
    deletes,
  }: {
    report?: string | undefined;
    deletes?: string | undefined;
  }): Promise<Findings> {
    const open = (file: string | undefined) =>
      file === undefined
        ? undefined
        : fs
            .open(file, 'w')
            .catch((error) => Promise.reject(invalidSpec(`Cannot write ${file}: ${messageOf(error)}.`)));
    return new Findings({ report: await open(report), deletes: await open(deletes) });
  }

  add(kind: Kind, { key, batch, version }: Omit<Entry, 'fingerprint'>): void {
    const document = keyFrom(key);
    if (++this.byKind[kind].count <= MOST_LISTED) this.byKind[kind].documents.push(document);
    if (this.files.report) this.unsaved.report += `${JSON.stringify({ kind, ...document, batch })}\n`;
    if (!this.files.deletes || kind !== 'extra') return;
    const members = JSON.stringify({
      _index: document.index,
      _id: document.id,
      routing: document.routing,
    }).slice(1, -1);
    // With its version, the delete spares a document that has been written since.
    this.unsaved.deletes += `{"delete":{${members},"version":${version},"version_type":"external_gte"}}\n`;
  }

  async save(): Promise<void> {
    const { unsaved } = this;
    this.unsaved = { report: '', deletes: '' };
    await this.files.report?.writeFile(unsaved.report);
    await this.files.deletes?.writeFile(unsaved.deletes);
  }

  async close(): Promise<void> {
    await Promise.all([this.files.report?.close(), this.files.deletes?.close()]);
  }
}
