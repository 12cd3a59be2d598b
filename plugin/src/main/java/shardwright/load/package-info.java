/**
 * Loads one shard from spill blocks.
 *
 * <p>Blocks arrive in input order, and each record claims its id as it arrives. The first write to
 * an id cannot depend on any other record, so any thread may put it in any segment. All other
 * records wait in a file. Once the segments are in the engine, Shardwright fetches those records
 * and sends them the usual way, which gives repeated ids, deletes and versions their usual outcome.
 * A record that OpenSearch would refuse is handed back too, so that the refusal is OpenSearch's.
 */
package shardwright.load;
