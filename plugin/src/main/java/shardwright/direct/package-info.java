/**
 * The direct writer: OpenSearch's own mapper and engine, less what a live node does to learn
 * whether an id is new. It compiles against every 2.x and 3.x, and the column writer builds on it.
 */
package shardwright.direct;
