/**
 * One segment in memory, as a column for each field.
 *
 * <p>A column is a flat list of values in document order. Terms are replaced by small numbers as
 * they arrive, and nothing is inverted, sorted or compressed until the segment is written, when
 * each of those is one tight loop over one array. Since lists only grow at their ends, a record
 * that fails halfway is taken back by cutting them short.
 */
package shardwright.column;
