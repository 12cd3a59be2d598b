/**
 * Writes columns as a Lucene segment, through the writers of the index's own codec.
 *
 * <p>Terms are sorted once for each field, by radix, and serve both postings and doc values.
 * Postings are inverted by counting: one pass counts each term's tokens, and a second puts every
 * token in its place. Only the compression of stored fields is our own, in the codec's format.
 */
package shardwright.codec;
