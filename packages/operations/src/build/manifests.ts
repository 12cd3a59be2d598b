// The names and manifests of the kinds whose results other kinds read. They stand apart from the code that runs
// those tasks, so that the kinds need not import one another.

import type { JsonObject } from '@shardwright/base';
import type { Manifest } from '@shardwright/engine';
import { count, jsonObject } from '@shardwright/spec';
import { z } from 'zod';
import { overwritesSchema } from '../shared/overwrites.js';
import { rejectSummarySchema } from '../shared/rejects/reject-log.js';
import { slowWaySchema } from './shard/slow-ways.js';

const blobs = z.array(z.object({ name: z.string(), size: count }));

export function blobKey(folder: string, name: string): string {
  return `${folder}/blobs/${name}`;
}

export const SURVEYS = {
  name: 'survey',
  /** Each index with its bytes of JSON. */
  output: z.object({ indexes: z.array(z.tuple([z.string(), count])) }),
};

export const TEMPLATES = {
  name: 'template',
  /** `components` are the sidecar's modules and plugins. */
  output: z.object({ components: z.array(z.string()), mapping: jsonObject, blobs }),
};

export const MAPPINGS = {
  name: 'mapping',
  /** It has no blobs if the template's own mapping stands. */
  output: z.object({ mapping: jsonObject, rejects: rejectSummarySchema, blobs }),
  // In format 1 the mapping was merged after the builds.
  upgrade: (manifest: JsonObject) =>
    manifest.formatVersion === 1 ? { ...manifest, rejects: { count: 0, parts: 0 } } : manifest,
};

export const BUILDS = {
  name: 'build',
  output: z.object({
    /** Absent if no record came to the part, or before there was a choice. */
    writer: z.enum(['direct', 'stock']).optional(),
    /** Set if the direct writer only took what the column writer left. A worker of an earlier release can still read this. */
    fromColumns: z.literal(true).optional(),
    slowWays: z.array(slowWaySchema).optional(),
    /** How the columns differed from OpenSearch's own result, if the part was built again for that. */
    mismatch: z.string().optional(),
    indexed: count,
    superseded: count,
    /** Those of them that were different documents of the source. */
    overwrites: overwritesSchema.optional(),
    rejects: rejectSummarySchema,
    /** Present if the part added fields to the agreed one. */
    mapping: jsonObject.optional(),
    /** None if no record came to the part. */
    blobs,
    samples: z.array(z.object({ id: z.string(), routing: z.string().optional(), sourceDigest: z.string() })),
    /** Set for one of several parts. `luceneDocuments` counts nested and superseded ones too. */
    part: z
      .object({
        lanes: z.tuple([count, count]),
        firstSeqNo: count,
        lastSeqNo: z.int(),
        luceneDocuments: count,
      })
      .optional(),
  }),
};

export const JOINS = {
  name: 'join',
  /** What it put in the shard's folder of the repository. */
  output: z.object({ objects: count, bytes: count }),
};

export type OutputOf<Kind extends { output: z.ZodType }> = z.infer<Kind['output']>;
export type BuildOutput = OutputOf<typeof BUILDS>;
export type Sample = BuildOutput['samples'][number];
export type StoredBlob = z.infer<typeof blobs>[number];
/** Of a template or mapping task. */
export type TemplateManifest = Manifest<{ mapping: JsonObject; blobs: StoredBlob[] }>;
