/**
 * Puts finished segments into the engine of a running shard, which then merges and snapshots them.
 */
package shardwright.engine;
