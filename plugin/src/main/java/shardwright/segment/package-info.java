/**
 * Builds one segment, and checks it: a sample of its records is built once more from columns and
 * once by OpenSearch's mapper and Lucene's IndexWriter, and the two results must be equal.
 */
package shardwright.segment;
