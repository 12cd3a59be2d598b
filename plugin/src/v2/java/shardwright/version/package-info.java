/** All that differs between OpenSearch 2.x and 3.x. This is the copy for 2.x. */
package shardwright.version;
