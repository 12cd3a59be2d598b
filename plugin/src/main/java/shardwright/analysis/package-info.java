/**
 * Turns text into the tokens of a column.
 *
 * <p>Any analyzer can be run as Lucene runs it. Most analyzers, though, treat each word by itself,
 * whatever stands around it. For those the text is cut into words here, and the analyzer sees each
 * different word once in a segment. Where it only lowercases, it sees no ASCII word at all.
 */
package shardwright.analysis;
