export {
  Cluster,
  ClusterError,
  describeFailure,
  failureCodeOf,
  hasStatus,
  route,
  undefinedIfWithheld,
  undefinedOnStatus,
} from './client/cluster.js';
export { askClusterInfo, type ClusterInfo } from './client/cluster-info.js';
export {
  type Access,
  connect,
  type SourceAccess,
  sourceAccess,
  type TargetAccess,
  targetAccess,
} from './client/connect.js';
export { checkTargetCanOpen, replicasAskedFor } from './client/definition-check.js';
export { countShard } from './client/documents.js';
export { equivalentOf } from './client/equivalents.js';
export { chunkFrom } from './lucene/chunk-index.js';
export { DataInput, UnknownFormat } from './lucene/data-input.js';
export { LiveDocs } from './lucene/deletes.js';
export { findDocSet } from './lucene/doc-values-meta.js';
export {
  decodeCompoundEntries,
  decodeFieldInfos,
  decodeSegmentInfo,
  type FieldInfo,
} from './lucene/segment-files.js';
export {
  type Chunk,
  eachStoredField,
  needsMetaFile,
  openStoredFields,
  STORED_FIELDS_HEAD_BYTES,
  type StoredFields,
} from './lucene/stored-fields.js';
export { decodeId, writePlainId } from './lucene/stored-id.js';
export { defaultRoutingShards, hashAscii, hashKey, type ShardLayout, shardFor } from './routing.js';
export { compilePlugin } from './sidecar/compile-plugin.js';
export { cachedDistribution, installedHome, installedVersion } from './sidecar/distribution.js';
export { sidecarFailure } from './sidecar/errors.js';
export { describeJavaNeed } from './sidecar/java.js';
export { heapMbFor, thisMachine } from './sidecar/node-config.js';
export { NodeProcess } from './sidecar/node-process.js';
export { giveToNodeUser } from './sidecar/node-user.js';
export { pluginNameOf } from './sidecar/plugins.js';
export { refuseMatchingTemplates, ScratchIndex, sweepSidecar } from './sidecar/scratch-index.js';
export { createSeeded } from './sidecar/seeded-index.js';
export { Sidecar } from './sidecar/sidecar.js';
export {
  chooseDistribution,
  freeBytes,
  type NodeOptions,
  startNode,
  untilReady,
} from './sidecar/start-node.js';
export { ThreadBudget } from './sidecar/thread-budget.js';
export { DEFAULT_VERSION, TESTED_VERSIONS, versionForTarget } from './sidecar/versions.js';
export { fastestWriterFor, slowerOf, type Writer, writerSource } from './sidecar/writers.js';
export { checkRepository } from './snapshot/check-repository.js';
export { firstBackingIndexOf } from './snapshot/data-stream.js';
export { creationDateIn, finishTemplate, routingShardsIn } from './snapshot/index-metadata.js';
export {
  FIRST_ROOT,
  parseRepositoryRoot,
  type RepositoryLayout,
  SNAPSHOT_NAME,
  shardOfBlob,
  stitchedPath,
} from './snapshot/layout.js';
export { CHECKSUM_BYTES, checkLuceneFile, joinChecksums, withChecksum } from './snapshot/lucene-checksum.js';
export { type CommittedSegment, decodeCommit, encodeCommit } from './snapshot/lucene-commit.js';
export { bodyOfMetadataBlob, decodeMetadataBlob } from './snapshot/metadata-blob.js';
export { type ShardFile, shardListingSchema } from './snapshot/shard-listing.js';
export { isListing, joinShards, maxSeqNoIn, type ShardListings } from './snapshot/shard-snapshot.js';
export {
  decodeSmile,
  encodeSmile,
  type SmileValue,
  smileBytes,
  smileInteger,
  smileToPlain,
} from './snapshot/smile.js';
