import murmur from 'murmurhash3js-revisited';

export interface ShardLayout {
  shards: number;
  /** `index.number_of_routing_shards`: the size of the hash space, a multiple of `shards`. */
  routingShards: number;
  /** `index.routing_partition_size`: over how many slots one routing value spreads. */
  partitionSize: number;
}

/** OpenSearch leaves room to split by doubling, up to 1,024 shards and at least once. */
export function defaultRoutingShards(shards: number): number {
  let routingShards = shards * 2;
  while (routingShards * 2 <= 1024) routingShards *= 2;
  return routingShards;
}

/** By key length. Hashing then allocates nothing. */
const scratch = Array.from({ length: 128 }, (_, length) => new Uint8Array(length * 2));

/** Murmur3 x86 32-bit over UTF-16LE, signed as in Java. */
export function hashKey(key: string): number {
  const bytes = scratch[key.length] ?? new Uint8Array(key.length * 2);
  for (let at = 0; at < key.length; at++) {
    const unit = key.charCodeAt(at);
    bytes[at * 2] = unit;
    bytes[at * 2 + 1] = unit >> 8;
  }
  return murmur.x86.hash32(bytes) | 0;
}

/** The shard of a document, from `hashKey` of its id and of its routing value, if it has one. */
export function shardFor(layout: ShardLayout, idHash: number, routingHash = idHash): number {
  // The sum wraps at 32 bits, as Java's does.
  const hash = (routingHash + floorMod(idHash, layout.partitionSize)) | 0;
  return Math.floor(floorMod(hash, layout.routingShards) / (layout.routingShards / layout.shards));
}

function floorMod(value: number, modulus: number): number {
  return ((value % modulus) + modulus) % modulus;
}
